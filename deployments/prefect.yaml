# opcap's deployments for a process work pool named "opcap". See README.md in this folder.
name: opcap

# Names the deployments after the project, so that several projects can share a server, and reads its [schedule].
# It also makes the automations that notice a failed, crashed or missed run.
build:
  - flows.work_pool.name_deployments:
      id: project
      project: "{{ $OPCAP_PROJECT }}"

# The worker runs in opcap's own environment, so there is no code to fetch.
pull: []

definitions:
  pool: &pool
    name: opcap
    job_variables:
      env:
        DO_NOT_TRACK: "1"
        PYTHONSAFEPATH: "1"

deployments:
  - name: "{{ project.annual }}"
    entrypoint: flows.scheduled.scheduled_run
    parameters: {project: "{{ project.path }}", period: year, timezone: "{{ project.timezone }}"}
    schedules:
      - cron: "{{ project.annual_cron }}"
        timezone: "{{ project.timezone }}"
        active: "{{ project.annual_active }}"
    work_pool: *pool

  - name: "{{ project.quarterly }}"
    entrypoint: flows.scheduled.scheduled_run
    parameters: {project: "{{ project.path }}", period: quarter, timezone: "{{ project.timezone }}"}
    schedules:
      - cron: "{{ project.quarterly_cron }}"
        timezone: "{{ project.timezone }}"
        active: "{{ project.quarterly_active }}"
    work_pool: *pool

  - name: "{{ project.ad-hoc }}"
    entrypoint: flows.capital.capital_run
    parameters: {project: "{{ project.path }}"}
    work_pool: *pool

  - name: "{{ project.rerun }}"
    entrypoint: flows.rerun.capital_rerun
    parameters: {project: "{{ project.path }}"}
    work_pool: *pool
