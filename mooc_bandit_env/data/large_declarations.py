"""The large data sets, whose students and courses are embeddings of one space. Six are scored."""

from dataclasses import replace

from mooc_bandit_env.data import corpora
from mooc_bandit_env.data.declarations import GITHUB, TABLES, DataSet

_WORDNET_FILES = {
    "noun.Tops": "2a082f37969c4ae0ef3590b31f73c05d915aba7ffdc1242e54a061bf8f9a9301",
    "noun.act": "c5ea061734ae4687ca1505e32e75f61936ec84c2a05eaa751f451702c8699291",
    "noun.animal": "dcad7056f6615a0575a6a72a9dd1ad9bf03fe742039b0ea38be25c38a4f08f1d",
    "noun.artifact": "29873f01b589096f73d48d73f4e6877ffc6f633e8b025a3806eb1f60a95a6cae",
    "noun.attribute": "d827a1494144bc96ef6e973cac0b2ccc8980d1a192622c44fa46ed08f4db6157",
    "noun.body": "0d55c9384b12b1b102630a8dbf53c4aded7d4109fe6fe9058f11aa3c75d3b3d7",
    "noun.cognition": "eed8353e69e0a9073d2b3a2918119c94bff04e878d4af15e375cefd0f606d9a6",
    "noun.communication": "7053932585a7e05d38a2b04139e17800bca7fed8049e1e9f3f8e478a2734c23e",
    "noun.event": "c56af56ed053eebaa915332a163b7eafd4f78a4bb653b6a855b90aaddf239ea3",
    "noun.feeling": "d724dae673d897e92a80cf9707a70b0cb240ff247bc34742b9810cb927b20321",
    "noun.food": "e374e23600a13cbfe76c6ea583186bfe80995f4e3502c9aaf0f90ab007b891b7",
    "noun.group": "4c5052b8dd31f1924f46899e8789d6fa916637d1451113c39ccded95c9d80a4e",
    "noun.location": "0c8d039af2cb402d29adeb9d2ef9dc9c17bfc8395f36d398d9635d61378c0309",
    "noun.motive": "dfd14947d951ae0979831bae3ee623cc149bcccec8b2da3dd1cf703b148ad707",
    "noun.object": "52351adcad28a13686080448a6d232148bb6f399426b0b9c9734aee12e8affd8",
    "noun.person": "7d2ce4bebd1cc762a5d4f4d6cf7aee228e5c795ed07263d575fea0b820780c48",
    "noun.phenomenon": "9cf0fce44885a8a4382424b5068dc9e9c867fa5d88296233a5322360630f80d3",
    "noun.plant": "69671bcf9de09e39cb46b5fafec69233278d17f4b4dbe093fb57d3deacc6a283",
    "noun.possession": "45bddb173490da62d868572ee1bc077f7f86b943d83fbadfd472aac4df8ebd1e",
    "noun.process": "fb9458286c21cf28fd1db2ce06cbba8124e9eb6e6504ae5d1ebadd5da1ed9271",
    "noun.quantity": "7ee10508243f6b88938a638064d2baa341b2944dc72ddafac2417ff04eb23c29",
    "noun.relation": "4be123e8ef3a971ca5eb76e3a3b1e62c2b53b5c269d7d74817b74450c7e4df24",
    "noun.shape": "376059c0b62e14395a91ea0f50ac17b93021c0d2b6a6795329eb3832f624761a",
    "noun.state": "3cb8cebbf3f812229c085d3f61608c3cca4e97a5c69e9bebb9c3e546a8411312",
    "noun.substance": "5b7e47570a15012e7a43430a56a218a1ac7be81913bb094143a39b40387ed62f",
    "noun.time": "d1bba4e668251c117cd0a9d82e32b74f26d0cb46075ab6f3a4a5b177138570bc",
    "verb.body": "6e085e60a4527222f9a96e27e082e0e282ca790af8a38bc4a45c9addbefb0fc6",
    "verb.change": "126bb92adc1be69c4cf33e9ac1a5a492f6785971d23c527f5d8e0db51a980702",
    "verb.cognition": "f8908eedf07920a8489aa2462ce2ec7a83c0ecff1fb48f4456aec100f8c97d37",
    "verb.communication": "04a1531082705497ab51316d54dec360273ea896b195dfd2143b99d08d327541",
    "verb.competition": "3bdd97919eddbcf4493999d46b981fe4be088beb3a06e49fd1f95de82f91d824",
    "verb.consumption": "005042d49b86fd740ec776144b9bfff4e5236c4f856bc89d2cd8b810d0755b07",
    "verb.contact": "379ce11e6877c4c87adc1219bc41cf1bb0d31fb5b64fdb294b1b48140b858041",
    "verb.creation": "50824d97ffdcecae07f9269f6422f3b781d3a97fb28ec668da0a4a8865dbcd56",
    "verb.emotion": "84f5ff45f040634682982263ae314c3bf3673d3031709ac9ba51660cde547ab2",
    "verb.motion": "29f0859977bede750239f911afb356885b50597afe9e161e2fc3f584ad86f095",
    "verb.perception": "405bc502fd98b268d8c9326567b7935f246415e29fb47c522140892a674a82d3",
    "verb.possession": "8a614afadc3f2f8ca7fa62447e60a583e901fbf54caf6c96c3d43e7d5ea2a861",
    "verb.social": "d0bc7620c30305592d0f8cf77e4119ab1cf12fcee93f4269341df017acdb4895",
    "verb.stative": "04a7c3cc3f4d3b1585b11fa00c6574f4162063328f5f652b867e3a48ff35d346",
    "verb.weather": "50853e0c2c60dae522b6e078cb39fa226d8026f8a7b350f0efe172ce6f9b3b47",
}


def _wordnet(kind: str, students: int, concepts: int, *, for_tuning: bool) -> DataSet:
    return DataSet(
        f"{GITHUB}/globalwordnet/english-wordnet/d94538ad0df3d7a4c77837bde6af69d7a6592c32/src/yaml",
        {f"{name}.yaml": sha256 for name, sha256 in _WORDNET_FILES.items() if name.startswith(kind)},
        corpora.wordnet,
        students,
        f"definitions of {kind}s; of {concepts:,} concepts, the parents of the one defined pay 1",
        "Open English WordNet, which derives from Princeton WordNet",
        "CC BY 4.0",
        for_tuning=for_tuning,
        folder="wordnet",
    )


LARGE = {
    "hepth": DataSet(
        {
            "cit-HepTh.txt.gz": f"{GITHUB}/Rian-Victor/Grafos-Trabalho-26.1"
            "/f8a66b1b91124bc6180cdee98230173f382f7bf5",
            "cit-HepTh_nodes.csv": f"{GITHUB}/acheul/activepy-ex-data"
            "/45bc623afac10684b261b836cf979eccc36f3f75/nets",
        },
        {
            "cit-HepTh.txt.gz": "7df944b502bd7b687b0e7e94ba9b0a87f202693254558ae5f8ea45657697eb32",
            "cit-HepTh_nodes.csv": "b4b11479d9d1a1787925a54eb7cfbe4630e4f8bff84cfdc4d4d1c7d9abc944a9",
        },
        corpora.hepth,
        25_001,
        "titles of new papers; of the earlier ones, which grow to 29,555, those that it cites pay 1",
        "arXiv's hep-th, of the KDD Cup 2003, through SNAP",
        "licence unknown",
        is_ordered=True,
    ),
    "udemy": replace(
        TABLES["coco"],
        recipe=corpora.udemy,
        students=corpora.MOST_EVENTS,
        summary="visits of learners to Udemy; of courses that grow to 8,166, those taken next pay 1",
        is_ordered=True,
        folder="coco",
    ),
    "mars": DataSet(
        f"{GITHUB}/Pacatro/UcoRecSys/93cf3f1b7a99037bf5dcd2617d1542dfc9d5b501/data/mars_dataset",
        {
            "implicit_ratings_en.csv": "51e2f759745f26ddafc852e62020c21fcb12351346a502a21f5719ee5b667cb2",
            "items_en.csv": "5861cd72a467ff50db0531098624f9887e920c985b4b8b492ff721f9dc63f862",
        },
        corpora.mars,
        11_686,
        "visits of learners to a platform; of tutorials that grow to 957, those viewed next pay 1",
        "The MARS data set",
        "licence unknown",
        is_ordered=True,
        of_enrolments=True,
    ),
    "mooccubex": DataSet(
        f"{GITHUB}/Beeditor04/Beeditor04-DS317-Course-Recommender-using-MOOCCubeX"
        "/7ecc1a65419c88ddc5eda117ef2113368bba5c1b/data/processed",
        {"preprocessed.zip": "1f14897db7bfd9644baaae1c6cac6e31e46ea115d5aa06b2c092dc3ce54d309d"},
        corpora.mooccubex,
        97_722,
        "learners of XuetangX with half of their courses; of 3,321 courses, those in the rest pay 1",
        "MOOCCubeX; Yu et al. (2021)",
        "GPL-3.0, and this copy MIT",
        of_enrolments=True,
    ),
    "esco": DataSet(
        {
            "titles.csv": f"{GITHUB}/jensjorisdecorte/JobBERT-evaluation-dataset"
            "/127d5e4c378506b498d8591b09f4c1237a94135b",
            "titles.test.csv": f"{GITHUB}/jensjorisdecorte/JobBERT-evaluation-dataset"
            "/127d5e4c378506b498d8591b09f4c1237a94135b",
            "occupations_en.csv": f"{GITHUB}/MohamedGouaouri/esco/381d16fb6ae1c22f7c7b16a0631dbdc4bada5e8d",
        },
        {
            "titles.csv": "8b9e62f4d61c997533f9cfb8010c8808a3b54afea6cfbced23a83703d042e556",
            "titles.test.csv": "05fe0204860547417d6c1f787577c694ba5fcd107735d266797f10eaefc5cd6b",
            "occupations_en.csv": "76ac08eaed216ad5737fc1e7fb8dc10b17d0c37e1e965a0a92fa75349c2803f7",
        },
        corpora.esco,
        30_926,
        "titles of vacancies; of 2,942 occupations, the one that it was tagged with pays 1",
        "Decorte et al. (2021), and the European Commission's ESCO",
        "licence unknown",
    ),
    "nouns": _wordnet("noun", 71_872, 71_873, for_tuning=False),
    "verbs": _wordnet("verb", 13_813, 13_821, for_tuning=True),
    "citeulike": DataSet(
        f"{GITHUB}/js05212/citeulike-a/91b603922d7f2d3db18071d4798bf78c9c5d1680",
        {
            "users.dat": "53211d82c14ff261e595634d285ed9fbf8049cf81dcb751d924d695b9612a02c",
            "item-tag.dat": "0f7b432796a5038ed2631c02b99d70e636123673afc11bf9e051de5b49467890",
        },
        corpora.citeulike,
        5_551,
        "readers with half of their libraries; of 16,980 papers, those in the rest pay 1",
        "citeulike-a; Wang, Chen and Li (2013)",
        "licence unknown",
        for_tuning=True,
    ),
    "wikispeedia": DataSet(
        f"{GITHUB}/angelpras/epfl_ADA_project"
        "/c955510edade22d9101315a6003a238947d60769/data/wikispeedia_paths-and-graph",
        {
            "articles.tsv": "207625598250b32c1bea1ba2a5e59293e93adf57296f07cc54450f90650b7d43",
            "categories.tsv": "53c55df803892d9c3c4ac9ad7eddf54fb8b2343481ecbcabe6abc9144d2d88ff",
            "links.tsv": "6f06dbb624b9bbc4d70fe2b8ea47d56902df4a0f2fb2b2d5705329ce1c1aa055",
        },
        corpora.wikispeedia,
        4_564,
        "articles with half of their links; of 4,598 articles, those linked by the rest pay 1",
        "Wikispeedia; West and Leskovec (2012)",
        "with citation",
        for_tuning=True,
    ),
    "movietweetings": DataSet(
        f"{GITHUB}/RodolfoViana/MovieTweetings/004a80f1b271e900eea5a5e4b8b7ac6111db8095/snapshots/100K",
        {
            "ratings.dat": "c0dd868c2632d10002ebc928ddc5345f33adeaa59eca52c2941c26a2c5e36fd6",
            "movies.dat": "e63fb84bc734e3c574f135634a40d3cbafab22b8f94f5fc0b80f80d1d2076efc",
        },
        corpora.movietweetings,
        corpora.MOST_EVENTS,
        "ratings by viewers; of films that grow to 10,506, those rated next pay 1",
        "MovieTweetings; Dooms et al. (2013)",
        "MIT",
        is_ordered=True,
        for_tuning=True,
    ),
}
