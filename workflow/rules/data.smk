rule simulate_night:
    input:
        night=lambda w: plan.targets[w.target].simulation,
        par=plan.par,
    output:
        log=TARGET + "/simulated/night.log",
        catalogue=TARGET + "/simulated/catalogue.ecsv",
        velocities=TARGET + "/simulated/velocities.ecsv",
    log:
        TARGET + "/logs/simulate.log",
    cache: True
    conda:
        ENVIRONMENT
    resources:
        mem_mb=1000,
        runtime=minutes(10),
    params:
        site=plan.site,
        timing=plan.timing,
        code=code_hash("simulate"),
    shell:
        "spiderlight simulate {input.night:q} --par {input.par:q} --timing {params.timing:q}"
        ' --site={params.site:q} -o "$(dirname {output.log:q})" --log {log:q}'


rule fetch_light_curve:
    input:
        plan.downloaded_by_hand,
    output:
        TARGET + "/downloads/{run}",
    log:
        TARGET + "/logs/fetch/{run}.log",
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=plan.download,
        code=code_hash("fetch"),
    shell:
        "spiderlight fetch --settings {params.settings:q} --store {RESULTS:q}/records"
        " -o {output:q} --log {log:q}"
