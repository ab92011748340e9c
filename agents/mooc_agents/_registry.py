"""The names that studies, the command line and saved files use for agents."""

BUILT_IN = {
    "rht": "mooc_agents.rht:RHT",
    "dsrht": "mooc_agents.dsrht:DSRHT",
    "acr": "mooc_agents.acr:ACR",
    "hct": "mooc_agents.hct:HCT",
    "random": "mooc_agents.uniform:Random",
}
