"""What each kind of disturbance does, whether the scenario gives it or someone orders it in a run.

Each class starts from the disturbances that its user may know in advance, and `take`s the live ones. The monitor alone
keeps its own account, since it checks the others.
"""
