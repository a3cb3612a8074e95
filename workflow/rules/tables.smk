for kind, table, shown in (
    ("observations", "observations", partial(plan.shown_in, product="observations")),
    ("timescales", "timescales", partial(plan.shown_in, product="timescales")),
    ("parameters", "{table}", lambda w: plan.shown_in(w, w.table)),
    ("comparison", "{fit}/comparison", plan.summary),
):

    rule:
        name:
            f"tabulate_{kind}"
        input:
            shown=shown,
            published=plan.published if kind == "comparison" else [],
        output:
            md=report(
                TARGET + f"/tables/{table}.md",
                caption=f"../report/{kind}.rst",
                category="{target}",
                subcategory="{fit}" if kind == "comparison" else "Overview",
                labels={"item": f"{os.path.basename(table)} table"},
            ),
            tex=TARGET + f"/tables/{table}.tex",
            ecsv=TARGET + f"/tables/{table}.ecsv",
        log:
            TARGET + f"/logs/table/{table}.log",
        cache: True
        localrule: True
        conda:
            ENVIRONMENT
        params:
            kind=kind,
            title=plan.title,
            names=shown,
            simulated=plan.simulation_notice,
            code=code_hash("table"),
        shell:
            "spiderlight table {params.kind} {input.shown:q} --published {input.published:q}"
            " --title={params.title:q} -o {output.md:q} --log {log:q}"
