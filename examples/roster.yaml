# Five nurses and six shifts. A weight is how much a nurse would like a shift.
load_penalty: 2
robots:
  - {id: amal, minimum: 1, capacity: 4}
  - {id: bea, minimum: 1, capacity: 4}
  - {id: chen, minimum: 1, capacity: 3}
  - {id: dara, minimum: 1, capacity: 3}
  - {id: eli, minimum: 2, capacity: 2}
tasks:
  - {id: fri-day, minimum: 2, capacity: 2}
  - {id: fri-night, minimum: 1, capacity: 1}
  - {id: sat-day, minimum: 2, capacity: 3}
  - {id: sat-night, minimum: 1, capacity: 1}
  - {id: sun-day, minimum: 2, capacity: 2}
  - {id: sun-night, minimum: 1, capacity: 1}
forced:
  - [dara, sun-day]
weights:
  - [9, 6, 9, 2, 8, -2]
  - [8, null, 7, null, 7, null]
  - [5, 7, 3, 6, 4, -1]
  - [6, 2, 5, 1, 1, -3]
  - [2, null, 1, null, null, -4]
