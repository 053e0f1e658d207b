//! The FCC's two files, one after the other with a `|` between them. A refusal must name its file.
#![no_main]

use mcfs_cnf::generate::Stations;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let folder = tempfile::tempdir().unwrap();
    let mut texts = bytes.splitn(2, |&byte| byte == b'|');
    let [domains, interference] = ["domains.csv", "interference.csv"].map(|name| {
        let path = folder.path().join(name);
        std::fs::write(&path, texts.next().unwrap_or_default()).unwrap();
        path
    });
    if let Err(error) = Stations::read(&domains, &interference) {
        assert!(error.to_string().contains(".csv"));
    }
});
