groups:
  - name: koopmand
    rules:
      - alert: KoopmandErrorRising
        # The floor keeps a fleet at rest, whose error is near 0, from counting as a baseline.
        expr: |
          avg_over_time(koopmand_session_epsilon_norm[5m]) > 3 * avg_over_time(koopmand_session_epsilon_norm[30m] offset 10m)
          and avg_over_time(koopmand_session_epsilon_norm[30m] offset 10m) > 1e-6
          and increase(koopmand_session_updates_total[5m]) > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "The a-priori error of session {{ $labels.session }} has tripled. Its plant may have changed."

      - alert: KoopmandEstimatorIdle
        # Only for sessions that were fed steadily: at 20 or more scrapes in the half hour before.
        expr: |
          changes(koopmand_session_updates_total[10m]) == 0
          and changes(koopmand_session_updates_total[30m] offset 10m) >= 20
        labels: {severity: info}
        annotations:
          summary: "Session {{ $labels.session }} was learning steadily, and has had no sample for 10 minutes."

      - alert: KoopmandCollisions
        # increase() would miss the collisions from before a session's first scrape.
        expr: |
          koopmand_session_collisions_total > 0
          unless koopmand_session_collisions_total == koopmand_session_collisions_total offset 10m
        labels: {severity: warning}
        annotations:
          summary: "Robots of session {{ $labels.session }} have collided."

      - alert: KoopmandDriveChanged
        # As with collisions, a change from before a session's first scrape counts.
        expr: |
          koopmand_session_drive_changes_total > 0
          unless koopmand_session_drive_changes_total == koopmand_session_drive_changes_total offset 10m
        labels: {severity: warning}
        annotations:
          summary: "The drive of a robot of session {{ $labels.session }} has changed. GET /drive shows what was learned."

      - alert: KoopmandDriveLost
        # It does not wait, since the robot may be coasting towards the wall.
        expr: koopmand_session_drives_lost > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $value }} of the robots of session {{ $labels.session }} can no longer stop."

      - alert: KoopmandRobotsStuck
        # A queue at a door clears by itself, so it waits.
        expr: koopmand_session_stuck_robots > 0
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $value }} of the robots of session {{ $labels.session }} make no progress. The session's stuck names them."

      - alert: KoopmandStoreFailing
        expr: increase(koopmand_store_errors_total[5m]) > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} refuses changes, because its store is full or failing."

      - alert: KoopmandSessionDamaged
        expr: koopmand_sessions_damaged > 0
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has set a damaged session aside. The list of sessions says which."

      - alert: KoopmandDown
        expr: up{job="koopmand"} == 0
        for: 2m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot be scraped."
