"""The public data sets: where each comes from, its credit and terms, and which columns are what."""

from collections.abc import Callable
from dataclasses import dataclass

from mooc_bandit_env.data.outcome_table import OutcomeTable, numbered
from mooc_bandit_env.data.recipes import ALL, Classes, Tags, jester

_GITHUB = "https://raw.githubusercontent.com"
_MULAN = f"{_GITHUB}/tsoumakas/mulan/43f6389095ad71984264db4387a8074b22bc7d4a/data/multi-label"
_PMLB = f"{_GITHUB}/EpistasisLab/pmlb/253138e2aa4098734fb9154ec3570fbcad5f4197/datasets"


@dataclass(frozen=True)
class DataSet:
    url: str
    sha256: str
    parse: Callable[[bytes], OutcomeTable]
    summary: str
    credit: str
    terms: str
    for_tuning: bool = False
    """True if agents may be designed and tuned on it, and so are never scored on it."""


DATASETS = {
    "letter": DataSet(
        f"{_GITHUB}/davidgasquez/letter-recognition/f93744cb7bb8d99b48c07e3ac2a1d4bd29df1429"
        "/letter-recognition.data",
        "2b89f3602cf768d3c8355267d2f13f2417809e101fc2b5ceee10db19a60de6e2",
        Classes("letter", ",", header=("letter", *numbered("feature", 16)), divisor=15),
        "20,000 images with 16 features; the right one of 26 letters pays 1",
        "UCI Letter Recognition; Slate (1991)",
        "CC BY 4.0, as others report it",
    ),
    "mushroom": DataSet(
        f"{_GITHUB}/Zanderax/ID3/abd54a75f990b84eb47a99d329a0b6d5f585c01b/agaricus-lepiota.data",
        "126abef844f76d8484681851a7d02e09e52dc0c6594fc49f1bc7854397c5ebda",
        Classes("edibility", ",", nominal=ALL, titles=("edible", "poisonous")),
        "8,124 mushrooms with 117 one-hot features; the right one of edible and poisonous pays 1",
        "UCI Mushroom; Schlimmer (1987)",
        "licence not confirmed",
    ),
    "delicious": DataSet(
        f"{_MULAN}/delicious/delicious.arff",
        "b944de0bca910050c11d97eed57d17b073110ea3646a587f3d15d127cf581aab",
        Tags(983),
        "16,105 web pages with 500 words; each of 983 tags pays 1 if people gave it to the page",
        "Tsoumakas, Katakis and Vlahavas (2008), from Mulan",
        "licence unknown",
    ),
    "jester": DataSet(
        f"{_GITHUB}/negi-soumya/eigentaste/0877aa8b2b16531cc806a77bae606ad2b8ee5122/jester-data-1.zip",
        "4adf783a1e03bd3be063315cb6e0a064fe63e983fd289d01b8e401a8e6c41e5f",
        jester,
        "7,200 people with their ratings of 10 jokes; each of 90 other jokes pays their rating",
        "Goldberg, Roeder, Gupta and Perkins (2001)",
        "for research, with citation",
    ),
    "satimage": DataSet(
        f"{_PMLB}/satimage/satimage.tsv.gz",
        "1ee8cf9693351db7afe68f6fc32942845caae3e1030c688efa6c5d0b24229f46",
        Classes(),
        "6,435 patches of satellite images with 36 features; the right one of 6 soils pays 1",
        "UCI Statlog (Landsat Satellite), from PMLB (Romano et al., 2021)",
        "licence not confirmed",
        for_tuning=True,
    ),
    "optdigits": DataSet(
        f"{_PMLB}/optdigits/optdigits.tsv.gz",
        "b70b7ac68a54d1ccd41bd24f11324c3af96b67541791fb9d8684cbdf151533c3",
        Classes(),
        "5,620 images with 64 features; the right one of 10 digits pays 1",
        "UCI Optical Recognition of Handwritten Digits, from PMLB (Romano et al., 2021)",
        "licence not confirmed",
        for_tuning=True,
    ),
    "phoneme": DataSet(
        f"{_PMLB}/phoneme/phoneme.tsv.gz",
        "2e1c31a2c560f3539be5bda1084939765c80ddd814bd6919fd8a3465f9b8aee6",
        Classes(),
        "5,404 vowels with 5 features; the right one of nasal and oral pays 1",
        "Phoneme, of the ELENA project, from PMLB (Romano et al., 2021)",
        "licence not confirmed",
        for_tuning=True,
    ),
    "spambase": DataSet(
        f"{_PMLB}/spambase/spambase.tsv.gz",
        "735e8d43f7ee78ac54ca17404510e95f4c8b364a721e4d9532a1b3221ed70961",
        Classes(),
        "4,601 emails with 57 features; the right one of spam and not spam pays 1",
        "UCI Spambase, from PMLB (Romano et al., 2021)",
        "licence not confirmed",
        for_tuning=True,
    ),
    "nursery": DataSet(
        f"{_PMLB}/nursery/nursery.tsv.gz",
        "5e56c09fc2c6a983c031879fe7de5fc945c44db2ca65f10fc5f5b6fc770489ff",
        Classes(nominal=ALL),
        "12,958 applications with 27 one-hot features; the right one of 4 decisions pays 1",
        "UCI Nursery, from PMLB (Romano et al., 2021)",
        "licence not confirmed",
        for_tuning=True,
    ),
    "wine": DataSet(
        f"{_PMLB}/wine_quality_white/wine_quality_white.tsv.gz",
        "0cc1f1bc6dcebaade1c03ca474a40af8ca327b455384426277b54118fef439fd",
        Classes(),
        "4,893 white wines with 11 features; the right one of 6 ratings pays 1",
        "UCI Wine Quality; Cortez et al. (2009), from PMLB (Romano et al., 2021)",
        "licence not confirmed",
        for_tuning=True,
    ),
    "bibtex": DataSet(
        f"{_MULAN}/bibtex/bibtex.arff",
        "a282a6d1fb3cdaf39bde3f81cd4e6079850a7a538a6bc44f8b4ed95dfe1e5014",
        Tags(159),
        "7,395 papers with 1,000 words; each of 159 tags pays 1 if people gave it to the paper",
        "Katakis, Tsoumakas and Vlahavas (2008), from Mulan",
        "licence unknown",
        for_tuning=True,
    ),
    "yeast": DataSet(
        f"{_MULAN}/yeast/yeast.arff",
        "55c07a3b6ff885ae338fb6987a1d57f55572b29809922c2822c4885c61230dd7",
        Tags(14),
        "2,417 genes with 103 features; each of 14 functions pays 1 if the gene has it",
        "Elisseeff and Weston (2001), from Mulan",
        "licence unknown",
        for_tuning=True,
    ),
    "degrees": DataSet(
        f"{_GITHUB}/hamzaezzine/Predict-students-dropout-and-academic-success-using-machine-learning-algorithms"
        "/b58843f94e6d096c6922192e3bb0722f330b0b19/dataset.csv",
        "ff327a7ed348140d42dd682df49e36331e2ca91ca41b8fb9ad911a4f5fba0f4e",
        Classes(
            "Course",
            ",",
            nominal="Marital status|Application mode|Nacionality|.*qualification|.*occupation",
            # These follow from the degree, or are known only after enrolment.
            skipped="Daytime.*|Curricular.*|Target|Debtor|Tuition.*|Scholarship.*",
        ),
        "4,424 students of a Portuguese polytechnic; the one of 17 degrees that they enrolled in pays 1",
        "Realinho et al. (2022)",
        "licence not confirmed",
        for_tuning=True,
    ),
}
