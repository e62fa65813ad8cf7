id: tddcal_plan
label: TDD Plan
category: '[TDD Calibration]/1 Network'
flags: [show_id, python]

parameters:
  - id: scenario
    label: Scenario
    dtype: string
    default: paper
  - id: aps
    label: APs
    dtype: int
    default: '2'
  - id: world
    label: World
    dtype: string
    default: ''
  - id: tracker
    label: Own tracker
    dtype: string
    default: ''
    hide: part
  - id: schedule
    label: Own schedule
    dtype: string
    default: ''
    hide: part
  - id: fields
    label: Other fields
    dtype: raw
    default: 'dict()'

value: ${ tddcal.Plan(tddcal.load_scenario(scenario, **(dict(aps=aps) if aps else dict()), **(dict(world=world) if world else dict()), **(dict(tracker=tddcal.load_code(tracker)) if tracker else dict()), **(dict(schedule=tddcal.load_code(schedule)) if schedule else dict()), **fields)) }

asserts:
  - ${ aps >= 0 }

templates:
  imports: from gnuradio import tddcal
  var_make: |-
    self.${id} = ${id} = tddcal.Plan(tddcal.load_scenario(${scenario}, **(dict(aps=${aps}) if ${aps} else dict()), **(dict(world=${world}) if ${world} else dict()), **(dict(tracker=tddcal.load_code(${tracker})) if ${tracker} else dict()), **(dict(schedule=tddcal.load_code(${schedule})) if ${schedule} else dict()), **${fields}))
  callbacks:
    - self.${id}._refuse_change('${id}', dict(scenario=${scenario}, aps=${aps}, world=${world}, tracker=${tracker}, schedule=${schedule}, fields=${fields}))

documentation: |-
  The slot layout, graph, schedule and beams of a network. One plan feeds all its blocks. It is
  fixed for a run: a slider that it depends on changes nothing, and the console says so.

  Input:
    None.

  Output:
    None.

  Parameters:
    Scenario: The preset paper, radio or nr, or the full path of a YAML file.
    APs: 0 keeps the scenario's number.
    World: ideal, office, hall, a USRP such as b210, or the full path of a world file. Empty keeps
      the scenario's.
    Own tracker: Your class for the Phase Tracker to run, as FILE.py:NAME with the full path. Empty
      keeps the scenario's.
    Own schedule: Your function, likewise.
    Other fields: Any scenario fields, as in dict(antennas=8, ues=2, tracker='oscillator').

file_format: 1
