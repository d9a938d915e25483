
# For the technical brief. These lines are examples, so they are switched off: rewrite those that apply,
# and remove the # and one space from each, and from the heading above it. `nsmeas check` lists what is still missing.
# To add them after a run: nsmeas brief RUN --session session.yaml
# declarations:
#   separation_inquiry: Sent to ISED on (date), reference (number).
#   user_manual_distance: Page (number) of the manual gives (distance).
#   curve_fit_inquiry: (The inquiry or the ISED notice that allows curve fitting.)
#   basic_restriction_not_feasible: (Why the basic restrictions were not assessed.)
#   full_duty_cycle: (Wireless power. How the source was kept at full power.)
#   removal_measures: (Wireless power. What prevents exposure when the client leaves.)
#   vehicle_inquiry: (Vehicles. Where the two assemblies are mounted, or the inquiry.)
#   vehicle_worst_case: (Vehicles. Why this configuration and charge are the worst.)
#   sensor_validation: (Vehicles. The sensors, and the experiment that proved them.)
#   waveform_confirmed: (With a meter or passive loops. How you know that there are no other bursts.)
#   wall_construction: (Wall-mounted devices. What keeps people from the back.)
# report:
#   number: (Report number)
#   applicant: (Company)
#   laboratory:
#     name: (Name)
#     address: (Address)
#     accreditation: (Body and number)
#     recognition: (CAB identifier)
#   signatories:
#     - name: (Name)
#       role: (Role)
#   test_environment: (The room, and its ambient signals.)
#   setup: (How the EUT and its support equipment were arranged.)
#   photographs:
#     - file: setup.jpg
#       caption: (What it shows)
# uncertainty:
#   - {name: Probe positioning, value: 0.3 dB, distribution: rectangular}
