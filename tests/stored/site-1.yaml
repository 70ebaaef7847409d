format: site/1
rules: [works.yaml]
without: [HR2]
params: {SHUNT.margin_m: 5}
set: {consist.tags: loaded}
