# Routes for jobkin's alerts. Give each receiver a pager, a chat or a webhook.
route:
  receiver: notices
  # By incident and event, so that a second one does not wait for the first one's group.
  group_by: [alertname, job, namespace, site, incident, family, event]
  group_wait: 10s
  routes:
    # To give a site its own people, put a route first: {matchers: [site="lyon"], receiver: …}.
    # New families have a route of their own, so that they can go to other people than faults do.
    # What one printer brings within minutes is one notification.
    - matchers: [alertname=~"JobkinNew(Family|Variant)"]
      group_by: [alertname, job, namespace, site, severity, burst]
      group_interval: 1m
      routes:
        - matchers: [severity="critical"]
          receiver: on-call
    - matchers: [severity="critical"]
      receiver: on-call
    - matchers: [alertname="JobkinRulingsWaiting"]
      repeat_interval: 12h

receivers:
  - name: on-call
    # webhook_configs: [{url: …}]
  - name: notices
    # webhook_configs: [{url: …}]
