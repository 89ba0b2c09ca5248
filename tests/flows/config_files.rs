//! Configuration and secret files as editors really save them.

use std::{fs, path::Path};

use payloom::{
    CallbackRequest, Config, Result,
    sandbox::{SignedCallback, credentials::OC_SECRET},
};

const CONFIG: &str = "# 收款\n[providers.oc]\ntype = \"oc-callback\"\nmerchant_uid = \"m-42\"\n\
                      secret = [\"retired\", { file = \"secrets/oc\" }]\n";

fn saved_in_every_way(text: &str) -> Vec<Vec<u8>> {
    let mut all = Vec::new();
    for mark in ["", "\u{feff}"] {
        for newline in ["\n", "\r\n", "\r"] {
            let text = format!("{mark}{}", text.replace('\n', newline));
            all.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            all.push(text.encode_utf16().flat_map(u16::to_be_bytes).collect());
            all.push(text.into_bytes());
        }
    }
    all
}

/// Loads the files from a folder that is not the working one, and verifies a genuine callback.
fn verify(folder: &Path, config: &[u8], secret: &[u8]) -> Result<()> {
    fs::create_dir_all(folder.join("secrets")).unwrap();
    fs::write(folder.join("secrets/oc"), secret).unwrap();
    fs::write(folder.join("payloom.toml"), config).unwrap();
    let oc = Config::from_file(folder.join("payloom.toml"))?.build()?.provider("oc")?;
    let callback = SignedCallback::payment("oc", "A-1", "1.00", "PHP").build().unwrap();
    let request = CallbackRequest::from_pairs(callback.headers(), callback.body().as_bytes());
    oc.read_callback(&request).map(drop)
}

#[test]
fn marks_line_ends_and_utf16_give_the_same_result() {
    let folder = tempfile::tempdir().unwrap();
    for config in saved_in_every_way(CONFIG) {
        verify(folder.path(), &config, OC_SECRET.as_bytes()).unwrap();
    }
    for secret in saved_in_every_way(&format!("{OC_SECRET}\n")) {
        verify(folder.path(), CONFIG.as_bytes(), &secret).unwrap();
    }
}

#[test]
fn a_mistake_has_the_same_file_and_line_however_it_was_saved() {
    let folder = tempfile::tempdir().unwrap();
    for config in saved_in_every_way(&CONFIG.replace("merchant_uid", "merchant_id")) {
        let error = verify(folder.path(), &config, b"x").unwrap_err();
        assert!(error.message().contains("payloom.toml, line 4: `providers.oc.merchant_id`"));
    }
}

#[test]
fn a_file_that_cannot_be_used_says_why() {
    let folder = tempfile::tempdir().unwrap();
    let missing = CONFIG.replace("secrets/oc", "absent");
    for (config, secret, words) in [
        (CONFIG.as_bytes(), &b"hunter2\n\n"[..], "ends with a newline"),
        (CONFIG.as_bytes(), b"", "is blank"),
        (CONFIG.as_bytes(), b"hunter2\xff", "save it as UTF-8"),
        (CONFIG.as_bytes(), &vec![b'x'; (1 << 20) + 1], "limit of 1 MiB"),
        (missing.as_bytes(), b"", "absent, which cannot be read"),
        (b"# ok\n# caf\xe9\n", b"", "at line 2: save it as UTF-8"),
    ] {
        let error = verify(folder.path(), config, secret).unwrap_err().to_string();
        assert!(error.contains(words) && !error.contains("hunter2"), "{error}");
    }
}
