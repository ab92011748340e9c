"""The parts of ``Advisor``: its state, its scouts, its climber, and the review that ties them."""
