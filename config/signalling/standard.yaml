# The fuzzy Petri net that lets a second train into a fixed block, after Taherian and Dideban (2023),
# doi:10.22075/jtie.2024.32515.1659. The ranges and the 20 rules are theirs. ASSUMED: the sets' shapes, the certainties,
# how the gap counts, and the speed at yellow.
#
# Edit a copy, check it with `railtwin net FILE`, and name it in a scenario: `fuzzy_net: {file: FILE}`.
# The net only proposes. Whatever it says, an authority ends short of the train ahead.

# Each input is a row of sets, from the least restrictive to the most, given as [from, to]. Over the last `overlap` of a
# set it gives way to the next, so that on a boundary the more restrictive one holds alone. The outer sets have no end.
# A distance is a share of the block plus a number of train lengths. For a 20 km block and a 667 m train, these are the
# paper's 2, 8, 12 and 17 km.

remaining:  # from the leader's head to the end of the block
  overlap: {blocks: 0.025}
  sets:
    very short: [{}, {trains: 3}]
    short: [{trains: 3}, {blocks: 0.5, trains: -3}]
    medium: [{blocks: 0.5, trains: -3}, {blocks: 0.5, trains: 3}]
    long: [{blocks: 0.5, trains: 3}, {blocks: 1, trains: -4.5}]
    very long: [{blocks: 1, trains: -4.5}, {blocks: 1}]

gap:  # from the follower's head to the leader's tail
  overlap: {blocks: 0.025}
  sets:
    very large: [{blocks: 1}, {blocks: 0.9}]
    large: [{blocks: 0.9}, {blocks: 0.5}]
    small: [{blocks: 0.5}, {blocks: 0.15}]
    very small: [{blocks: 0.15}, {}]

closing:  # the follower's speed less the leader's
  overlap: {kmh: 4}
  sets:
    leader much faster: [{kmh: -80}, {kmh: -50}]
    leader faster: [{kmh: -50}, {kmh: -20}]
    leader a little faster: [{kmh: -20}, {kmh: 0}]
    follower a little faster: [{kmh: 0}, {kmh: 20}]
    follower faster: [{kmh: 20}, {kmh: 50}]
    follower much faster: [{kmh: 50}, {kmh: 80}]

# Trapezoids over the degree. The centroid is red below 0.45, yellow up to 0.55, and green above.
aspects:
  red: [0.2, 0.3, 0.4, 0.48]
  yellow: [0.42, 0.5, 0.5, 0.58]
  green: [0.52, 0.6, 0.7, 0.8]

# The inputs of a rule are joined by AND, and a list of sets by OR. Every pair of `remaining` and `closing` needs a rule.
rules:
  R1: {remaining: very short, then: green}
  R2: {remaining: short, closing: follower a little faster, then: green}
  R3: {remaining: short, closing: follower faster, then: yellow}
  R4: {remaining: short, closing: follower much faster, then: red}
  R5: {remaining: short, closing: leader a little faster, then: green}
  R6: {remaining: short, closing: leader faster, then: green}
  R7: {remaining: short, closing: leader much faster, then: green}
  R8: {remaining: medium, closing: follower a little faster, then: yellow}
  R9: {remaining: medium, closing: follower faster, then: red}
  R10: {remaining: medium, closing: follower much faster, then: red}
  R11: {remaining: medium, closing: leader a little faster, then: yellow}
  R12: {remaining: medium, closing: leader faster, then: yellow}
  R13: {remaining: medium, closing: leader much faster, then: green}
  R14: {remaining: long, closing: follower a little faster, then: red}
  R15: {remaining: long, closing: follower faster, then: red}
  R16: {remaining: long, closing: follower much faster, then: red}
  R17: {remaining: long, closing: leader a little faster, then: red}
  R18: {remaining: long, closing: leader faster, then: red}
  R19: {remaining: long, closing: leader much faster, then: yellow}
  R20: {remaining: very long, then: red}

# The gap shifts the degree, too weakly to overturn a rule that holds in full. A list after `then` is a fork.
gap_rules:
  G1: {gap: very small, then: red, certainty: 0.05}
  G2: {gap: [very small, small], then: [red, yellow], certainty: 0.03}
  G3: {gap: very large, then: green, certainty: 0.03}

least_leader_kmh: 35  # behind a slower leader, plain fixed block holds
yellow_speed_share: 0.75  # of the section's speed
