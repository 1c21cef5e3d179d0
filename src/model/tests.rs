use super::*;

#[test]
fn every_example_checks_with_no_report() {
    let folder = std::path::Path::new(env!("CARGO_MANIFEST_DIR")).join("examples");
    let paths = folder.read_dir().unwrap().map(|entry| entry.unwrap().path());
    let models: Vec<_> = paths.filter(|path| path.extension().is_some_and(|end| end == "ctl")).collect();
    assert!(!models.is_empty());
    for path in models {
        let checked = check(&std::fs::read_to_string(&path).unwrap(), &[]);
        assert_eq!(checked.diagnostics, [], "{}", path.display());
        assert!(checked.model.is_some());
    }
}
