//! The HTML report.

use crate::Desk;

/// Checks that the page fetches nothing and draws only finite coordinates. Returns its plots.
pub fn plots_of(page: &str) -> usize {
    for outside in ["<script", "<link", " src=", "url(", "@import", "href=\"http"] {
        assert!(!page.contains(outside), "{outside}");
    }
    let plots: Vec<_> = page.split("<svg ").skip(1).collect();
    for rest in &plots {
        let svg = format!("<svg {}</svg>", rest.split_once("</svg>").unwrap().0);
        let document = roxmltree::Document::parse(&svg).unwrap();
        for path in document.descendants().filter_map(|node| node.attribute("d")) {
            assert!(!path.contains("NaN") && !path.contains("inf"), "{path}");
        }
    }
    plots.len()
}

#[test]
fn an_audit_gives_verdicts_then_findings_then_plots_then_the_command() {
    let desk = Desk::new();
    desk.run("audit ctlm0 --html r.html --json r.json");
    let page = desk.read("r.html");
    let parts = ["<h3>equation", "<h3>snapped-switch", "Remedy", "<svg", "audit ctlm0 --seed 0"];
    assert!(parts.map(|part| page.find(part).expect(part)).is_sorted());
    assert_eq!(plots_of(&page), 5);
    assert_eq!(desk.json("r.json")["plots"].as_array().unwrap().len(), 5);
}

#[test]
#[ignore = "runs the whole built-in spec a second time"]
fn the_built_in_report_draws_every_plot_in_under_5_mb() {
    let desk = Desk::new();
    desk.run("check --html r.html --json r.json");
    let (page, json) = (desk.read("r.html"), desk.json("r.json"));
    assert!(page.len() < 5_000_000, "{} bytes", page.len());
    let list = |value: &serde_json::Value| value.as_array().unwrap().clone();
    let claims = list(&json["fixtures"]).into_iter().flat_map(|fixture| list(&fixture["claims"]));
    let plots: usize = claims.map(|claim| list(&claim["plots"]).len()).sum();
    assert!(plots_of(&page) >= plots, "{plots}");
    assert_eq!(json["status"], "pass");

    let papers = [
        ("Xu (1997)", 4),
        ("Xu, Gao and Gu (1998)", 7),
        ("Zheng and Dai", 6),
        ("Zhang et al.", 12),
    ];
    let page = page.replace(" (2008)", "").replace(" (2000)", "");
    for (paper, figures) in papers {
        for figure in 1..=figures {
            let drawn = |end| page.contains(&format!("{paper}, Fig. {figure}{end}"));
            assert!([':', ',', 'a'].into_iter().any(drawn), "{paper}, Fig. {figure}");
        }
    }
    assert!(page.contains("Zhang et al., Figs. 13-16"));
}
