rule calibrate_run:
    input:
        counts=lambda w: plan.run(w).file,
        catalogue=lambda w: plan.run(w).catalogue or [],
        par=plan.par,
    output:
        curve=TARGET + "/calibrated/{run}.ecsv",
        frames=TARGET + "/frames/{run}.ecsv",
    log:
        TARGET + "/logs/calibrate/{run}.log",
    cache: True
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=plan.calibration,
        site=plan.site,
        code=code_hash("calibrate"),
    shell:
        "spiderlight calibrate {input.counts:q} --catalogue {input.catalogue:q}"
        " --settings {params.settings:q} --par {input.par:q} --site={params.site:q}"
        " --frames {output.frames:q} -o {output.curve:q} --log {log:q}"


rule fold_curve:
    input:
        table=lambda w: plan.curve_file(w.target, w.run),
        indexed=plan.indexed_files,
        par=plan.par,
    output:
        TARGET + "/folded/{run}.ecsv",
    log:
        TARGET + "/logs/fold/{run}.log",
    cache: True
    localrule: True
    conda:
        ENVIRONMENT
    params:
        settings=plan.reading,
        site=plan.site,
        timing=plan.timing,
        identity=plan.curve_identity,
        code=code_hash("fold"),
    shell:
        "spiderlight fold {input.table:q} --settings {params.settings:q} --par {input.par:q}"
        " --timing {params.timing:q} --site={params.site:q} -o {output:q} --log {log:q}"
