"""The public tables of outcomes: where each comes from, its credit and terms, and which columns are what."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from mooc_bandit_env.data.corpora import Corpus
from mooc_bandit_env.data.outcome_table import OutcomeTable, numbered
from mooc_bandit_env.data.recipes import ALL, Classes, Enrolments, Files, Tags, jester

GITHUB = "https://raw.githubusercontent.com"
_MULAN = f"{GITHUB}/tsoumakas/mulan/43f6389095ad71984264db4387a8074b22bc7d4a/data/multi-label"
_FROM_PMLB = "from PMLB (Romano et al., 2021)"


@dataclass(frozen=True)
class DataSet:
    folder_url: str | tuple[str, ...] | Mapping[str, str]
    """The folder that holds the files; or several, which are tried in turn; or each file's own."""
    files: Mapping[str, str]
    """The SHA-256 of each file, by its name."""
    recipe: Callable[[Files], OutcomeTable | Corpus]
    students: int
    summary: str
    """What follows the number of students in a listing."""
    credit: str
    terms: str = "licence not confirmed"
    for_tuning: bool = False
    """True if agents may be designed and tuned on it, and so are never scored on it."""
    of_enrolments: bool = False
    """True if a course pays because a real learner took it."""
    is_ordered: bool = False
    """True if its students come once, in the order of time."""
    folder: str = ""
    """The folder in which the files are kept, if it is not named after the data set."""

    def addresses(self, file: str) -> list[str]:
        folders = self.folder_url[file] if isinstance(self.folder_url, Mapping) else self.folder_url
        return [f"{folder}/{file}" for folder in ([folders] if isinstance(folders, str) else folders)]


def _pmlb(name: str) -> tuple[str, ...]:
    """The first commit is on master, in Git LFS; one file differs there. The second is on no branch."""
    return (
        f"https://github.com/EpistasisLab/pmlb/raw/7c1f4bdc00136dc2e55c87fa6b8ba6e8af6d1a68/datasets/{name}",
        f"{GITHUB}/EpistasisLab/pmlb/253138e2aa4098734fb9154ec3570fbcad5f4197/datasets/{name}",
    )


TABLES = {
    "letter": DataSet(
        f"{GITHUB}/davidgasquez/letter-recognition/f93744cb7bb8d99b48c07e3ac2a1d4bd29df1429",
        {"letter-recognition.data": "2b89f3602cf768d3c8355267d2f13f2417809e101fc2b5ceee10db19a60de6e2"},
        Classes("letter", ",", header=("letter", *numbered("feature", 16)), divisor=15),
        20_000,
        "images with 16 features; the right one of 26 letters pays 1",
        "UCI Letter Recognition; Slate (1991)",
        "CC BY 4.0, as others report it",
    ),
    "mushroom": DataSet(
        f"{GITHUB}/Zanderax/ID3/abd54a75f990b84eb47a99d329a0b6d5f585c01b",
        {"agaricus-lepiota.data": "126abef844f76d8484681851a7d02e09e52dc0c6594fc49f1bc7854397c5ebda"},
        Classes("edibility", ",", nominal=ALL, titles=("edible", "poisonous")),
        8_124,
        "mushrooms with 117 one-hot features; the right one of edible and poisonous pays 1",
        "UCI Mushroom; Schlimmer (1987)",
    ),
    "delicious": DataSet(
        f"{_MULAN}/delicious",
        {"delicious.arff": "b944de0bca910050c11d97eed57d17b073110ea3646a587f3d15d127cf581aab"},
        Tags(983),
        16_105,
        "web pages with 500 words; each of 983 tags pays 1 if people gave it to the page",
        "Tsoumakas, Katakis and Vlahavas (2008), from Mulan",
        "licence unknown",
    ),
    "jester": DataSet(
        f"{GITHUB}/negi-soumya/eigentaste/0877aa8b2b16531cc806a77bae606ad2b8ee5122",
        {"jester-data-1.zip": "4adf783a1e03bd3be063315cb6e0a064fe63e983fd289d01b8e401a8e6c41e5f"},
        jester,
        7_200,
        "people with their ratings of 10 jokes; each of 90 other jokes pays their rating",
        "Goldberg, Roeder, Gupta and Perkins (2001)",
        "for research, with citation",
    ),
    "adult": DataSet(
        _pmlb("adult"),
        {"adult.tsv.gz": "fb8bc76eafa39558b6044907f23416faf99099cefb8afd06a2cf5afbdae1b506"},
        Classes(nominal="workclass|education|marital-status|occupation|relationship|race|sex|native-country"),
        48_842,
        "people of a census with 108 features; the right one of 2 bands of income pays 1",
        f"UCI Adult, {_FROM_PMLB}",
    ),
    "magic": DataSet(
        _pmlb("magic"),
        {"magic.tsv.gz": "c823ea26d676538f9194d41f290798ff2f3fe59255c340418fd9439d8fc9c07f"},
        Classes(),
        19_020,
        "events in a telescope with 10 features; the right one of gamma ray and hadron pays 1",
        f"UCI MAGIC Gamma Telescope, {_FROM_PMLB}",
    ),
    "shuttle": DataSet(
        _pmlb("shuttle"),
        {"shuttle.tsv.gz": "fb73571feabc1f0c10dc749acb28bf2d0efceeedca2115eafd79ad5b82cdcba0"},
        Classes(),
        58_000,
        "readings of a space shuttle with 9 features; the right one of 7 states pays 1",
        f"UCI Statlog (Shuttle), {_FROM_PMLB}",
        "CC BY 4.0, as others report it",
    ),
    "pendigits": DataSet(
        _pmlb("pendigits"),
        {"pendigits.tsv.gz": "73294fc30c2c50bf737c954d04cca3a1be69508535d3d52e2512ec88fefaad3f"},
        Classes(),
        10_992,
        "pen strokes with 16 features; the right one of 10 digits pays 1",
        f"UCI Pen-Based Recognition of Handwritten Digits, {_FROM_PMLB}",
    ),
    "krkopt": DataSet(
        _pmlb("krkopt"),
        {"krkopt.tsv.gz": "0d05767a4c118752a25c4632aeea3b71ffa1bfe122b6a2401f85d20541be19a4"},
        Classes(),
        28_056,
        "chess endgames with 6 features; the right one of 18 distances to the end pays 1",
        f"UCI Chess (King-Rook vs. King), {_FROM_PMLB}",
    ),
    "dna": DataSet(
        _pmlb("dna"),
        {"dna.tsv.gz": "017e1ff56435818b639cc788ee35df6cee7ac2aea19cc62dcb10a3a0c60b6340"},
        Classes(),
        3_186,
        "gene sequences with 180 features; the right one of 3 kinds of junction pays 1",
        f"Statlog (DNA), {_FROM_PMLB}",
    ),
    "connect4": DataSet(
        _pmlb("connect_4"),
        {"connect_4.tsv.gz": "e283074e1123d23361332bd83414c172640d2596fc076d1e20e8f4a64a658137"},
        Classes(nominal=ALL),
        67_557,
        "positions of a game with 126 one-hot features; the right one of win, loss and draw pays 1",
        f"UCI Connect-4, {_FROM_PMLB}",
    ),
    "corel5k": DataSet(
        f"{_MULAN}/corel5k",
        {"Corel5k-sparse.arff": "12c06161d2367f919f6da912089a6c9180c115cfcefa37afacfdeb903930eb7e"},
        Tags(374),
        5_000,
        "images with 499 features; each of 374 tags pays 1 if people gave it to the image",
        "Duygulu et al. (2002), from Mulan",
        "licence unknown",
    ),
    "mooccube": DataSet(
        f"{GITHUB}/StZHY/KGAN/041f80099ad5232fbb1b04fa0fcad47de4edc407/KGAN-master/data/course",
        {
            "ratings_final.txt": "6b246cc7f9614a4f3b1a506087209b35021b2d943b011f5136689f30acd56cc3",
            "kg_final.txt": "95d812a4fa3101a3148f4cfa8dfdf92b943389636a2fc4f71f27c26d7dc6afa9",
        },
        Enrolments(later="ratings_final.txt", graph="kg_final.txt", relations={3: "relation 3"}),
        7_156,
        "learners of XuetangX with half of their courses; each of 215 courses pays 1 if it is in the rest",
        "An extract of MOOCCube; Yu et al. (2020)",
        of_enrolments=True,
    ),
    "coco": DataSet(
        f"{GITHUB}/giacoballoccu/CoCo-Educational-Recommendation-Dataset"
        "/60880211ed1389ecf1b14956c6fdbd4c012661af/preprocessed",
        {
            "valid.txt": "36b124f629edf8c6e2164b6fff4d96b4afb0c5615e050c27b556375207effa10",
            "test.txt": "37ce8232c80c21d8933c9464ef902856cbf43219223ebe3f16632ca725ecab25",
            "kg_final.txt": "529fa27d82bde6fbb90ecafecd86f463fab23470ec80924fd67f065a13bd1507",
            "i2kg_map.txt": "30193bac3976349e88a20892adedee60614a798c1d6fa3c67af3721d9bb201e7",
            "e_map.txt": "8605e9e1f813371cafa6cb66764fd42b6c39750bca4f66ad0b34c952d2f442e5",
        },
        Enrolments(
            earlier="valid.txt",
            later="test.txt",
            graph="kg_final.txt",
            relations={0: "field", 2: "level", 3: "language"},
            subject_relation=0,
            course_ids="i2kg_map.txt",
            names="e_map.txt",
        ),
        24_036,
        "learners of Udemy with their earlier subjects; each of 139 subjects pays 1 if they took it later",
        "COCO; Dessì, Fenu, Marras and Reforgiato Recupero (2018)",
        of_enrolments=True,
    ),
    "oulad": DataSet(
        f"{GITHUB}/spedr/UK_Mapvis/2223bb8dab507d45ee26fcdcc282b579bc47f67f",
        {"studentInfo.csv": "ea7ce126479d679ddfe62fde5e31c1a258de12599e2b72830a8f9cd7560511be"},
        Classes(
            "code_module",
            ",",
            nominal="gender|region|highest_education|imd_band|age_band|disability",
            skipped="code_presentation|id_student|final_result",
            student_and_time=("id_student", "code_presentation"),
        ),
        28_785,
        "students of the Open University; the one of 7 modules that they enrolled in first pays 1",
        "Open University Learning Analytics Dataset; Kuzilek, Hlosta and Zdrahal (2017)",
        "CC BY 4.0",
        of_enrolments=True,
    ),
    "satimage": DataSet(
        _pmlb("satimage"),
        {"satimage.tsv.gz": "1ee8cf9693351db7afe68f6fc32942845caae3e1030c688efa6c5d0b24229f46"},
        Classes(),
        6_435,
        "patches of satellite images with 36 features; the right one of 6 soils pays 1",
        f"UCI Statlog (Landsat Satellite), {_FROM_PMLB}",
        for_tuning=True,
    ),
    "optdigits": DataSet(
        _pmlb("optdigits"),
        {"optdigits.tsv.gz": "b70b7ac68a54d1ccd41bd24f11324c3af96b67541791fb9d8684cbdf151533c3"},
        Classes(),
        5_620,
        "images with 64 features; the right one of 10 digits pays 1",
        f"UCI Optical Recognition of Handwritten Digits, {_FROM_PMLB}",
        for_tuning=True,
    ),
    "phoneme": DataSet(
        _pmlb("phoneme"),
        {"phoneme.tsv.gz": "2e1c31a2c560f3539be5bda1084939765c80ddd814bd6919fd8a3465f9b8aee6"},
        Classes(),
        5_404,
        "vowels with 5 features; the right one of nasal and oral pays 1",
        f"Phoneme, of the ELENA project, {_FROM_PMLB}",
        for_tuning=True,
    ),
    "spambase": DataSet(
        _pmlb("spambase"),
        {"spambase.tsv.gz": "735e8d43f7ee78ac54ca17404510e95f4c8b364a721e4d9532a1b3221ed70961"},
        Classes(),
        4_601,
        "emails with 57 features; the right one of spam and not spam pays 1",
        f"UCI Spambase, {_FROM_PMLB}",
        for_tuning=True,
    ),
    "nursery": DataSet(
        _pmlb("nursery"),
        {"nursery.tsv.gz": "5e56c09fc2c6a983c031879fe7de5fc945c44db2ca65f10fc5f5b6fc770489ff"},
        Classes(nominal=ALL),
        12_958,
        "applications with 27 one-hot features; the right one of 4 decisions pays 1",
        f"UCI Nursery, {_FROM_PMLB}",
        for_tuning=True,
    ),
    "wine": DataSet(
        _pmlb("wine_quality_white"),
        {"wine_quality_white.tsv.gz": "0cc1f1bc6dcebaade1c03ca474a40af8ca327b455384426277b54118fef439fd"},
        Classes(),
        4_893,
        "white wines with 11 features; the right one of 6 ratings pays 1",
        f"UCI Wine Quality; Cortez et al. (2009), {_FROM_PMLB}",
        for_tuning=True,
    ),
    "bibtex": DataSet(
        f"{_MULAN}/bibtex",
        {"bibtex.arff": "a282a6d1fb3cdaf39bde3f81cd4e6079850a7a538a6bc44f8b4ed95dfe1e5014"},
        Tags(159),
        7_395,
        "papers with 1,000 words; each of 159 tags pays 1 if people gave it to the paper",
        "Katakis, Tsoumakas and Vlahavas (2008), from Mulan",
        "licence unknown",
        for_tuning=True,
    ),
    "yeast": DataSet(
        f"{_MULAN}/yeast",
        {"yeast.arff": "55c07a3b6ff885ae338fb6987a1d57f55572b29809922c2822c4885c61230dd7"},
        Tags(14),
        2_417,
        "genes with 103 features; each of 14 functions pays 1 if the gene has it",
        "Elisseeff and Weston (2001), from Mulan",
        "licence unknown",
        for_tuning=True,
    ),
    "degrees": DataSet(
        f"{GITHUB}/hamzaezzine/Predict-students-dropout-and-academic-success-using-machine-learning-algorithms"
        "/b58843f94e6d096c6922192e3bb0722f330b0b19",
        {"dataset.csv": "ff327a7ed348140d42dd682df49e36331e2ca91ca41b8fb9ad911a4f5fba0f4e"},
        Classes(
            "Course",
            ",",
            nominal="Marital status|Application mode|Nacionality|.*qualification|.*occupation",
            # These follow from the degree, or are known only after enrolment.
            skipped="Daytime.*|Curricular.*|Target|Debtor|Tuition.*|Scholarship.*",
        ),
        4_424,
        "students of a Portuguese polytechnic; the one of 17 degrees that they enrolled in pays 1",
        "Realinho et al. (2022)",
        for_tuning=True,
        of_enrolments=True,
    ),
}
