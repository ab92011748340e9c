"""The names that studies, the command line and saved files use for agents."""

BUILT_IN = {
    "rht": "mooc_agents.rht:RHT",
    "dsrht": "mooc_agents.dsrht:DSRHT",
    "acr": "mooc_agents.acr:ACR",
    "hct": "mooc_agents.hct:HCT",
    "random": "mooc_agents.uniform:Random",
    "advisor": "mooc_agents.advisor:Advisor",
    "ucb1": "mooc_agents._rivals.ucb1:UCB1",
    "thompson": "mooc_agents._rivals.thompson:Thompson",
    "linucb": "mooc_agents._rivals.linucb:LinUCB",
    "zooming": "mooc_agents._rivals.zooming:Zooming",
    "ppo": "mooc_agents._sb3:PPO",
    "a2c": "mooc_agents._sb3:A2C",
    "sac": "mooc_agents._sb3:SAC",
}
FROM_SB3 = ("ppo", "a2c", "sac")
"""These need the extra ``sb3``. They have no kernels, and no saved file names them."""
