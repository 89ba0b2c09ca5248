//! The payment page in headless Chromium, driven over its DevTools pipe.
//!
//! `CHROMIUM` names the browser if it is not `chromium` on the path. `PAYLOOM_SCREENSHOTS` names a
//! folder for pictures of the page.

use std::io::{BufRead, BufReader, Write};
use std::os::unix::fs::MetadataExt;
use std::process::{Child, Command, Stdio};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use base64::Engine;
use payloom_sandbox::OrderState;
use serde_json::{Value, json};

use crate::merchant::{LIMIT, Merchant};
use crate::page::{HOSTILE_ID, HOSTILE_SUBJECT, hostile_payment};

struct Browser {
    process: Child,
    messages: mpsc::Receiver<Value>,
    session: Option<Value>,
    calls: u64,
    _profile: tempfile::TempDir,
}

impl Browser {
    fn open(url: &str) -> Self {
        let profile = tempfile::tempdir().unwrap();
        let is_root = profile.path().metadata().unwrap().uid() == 0;
        // Chromium reads commands from descriptor 3 and answers on 4.
        let mut process = Command::new("sh")
            .args(["-c", r#"exec "$0" "$@" 3<&0 4>&1 0</dev/null 1>&2"#])
            .arg(std::env::var_os("CHROMIUM").unwrap_or("chromium".into()))
            .args(["--headless", "--remote-debugging-pipe", "--disable-gpu", "--disable-quic"])
            .args(["--no-first-run", "--disable-background-networking", "--disable-sync"])
            .args(["--disable-component-update", "--no-proxy-server", "--window-size=800,700"])
            .arg("--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1")
            .arg(format!("--user-data-dir={}", profile.path().display()))
            .args(is_root.then_some("--no-sandbox"))
            .arg("about:blank")
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .stderr(Stdio::null())
            .spawn()
            .unwrap();
        let output = BufReader::new(process.stdout.take().unwrap());
        let (sender, messages) = mpsc::channel();
        std::thread::spawn(move || {
            let mut frames = output.split(0).map_while(Result::ok);
            frames.try_for_each(|frame| sender.send(serde_json::from_slice(&frame).unwrap()))
        });
        let mut browser = Self { process, messages, session: None, calls: 0, _profile: profile };
        let target = browser.call("Target.createTarget", json!({ "url": url }))["targetId"].take();
        let attach = json!({ "targetId": target, "flatten": true });
        browser.session = Some(browser.call("Target.attachToTarget", attach)["sessionId"].take());
        browser
    }

    /// The call's result, which is null if it failed, as it may during a navigation.
    fn call(&mut self, method: &str, params: Value) -> Value {
        const GONE: &str = "Chromium does not answer: put it on PATH, or set CHROMIUM";
        self.calls += 1;
        let mut message = json!({ "id": self.calls, "method": method, "params": params });
        if let Some(session) = &self.session {
            message["sessionId"] = session.clone();
        }
        write!(self.process.stdin.as_ref().unwrap(), "{message}\0").expect(GONE);
        loop {
            let mut answer = self.messages.recv_timeout(LIMIT).expect(GONE);
            if answer["id"] == self.calls {
                return answer["result"].take();
            }
        }
    }

    fn eval(&mut self, expression: &str) -> Value {
        let params = json!({ "expression": expression, "returnByValue": true });
        self.call("Runtime.evaluate", params)["result"]["value"].take()
    }

    fn text(&mut self, selector: &str) -> Value {
        self.eval(&format!("document.querySelector('{selector}')?.textContent"))
    }

    fn wait_for_status(&mut self, status: &str) {
        let deadline = Instant::now() + LIMIT;
        while self.text("#status") != status || self.eval("document.readyState") != "complete" {
            assert!(Instant::now() < deadline, "the page never showed {status}");
            std::thread::sleep(Duration::from_millis(50));
        }
        // A screenshot also waits for the first frame, before which clicks are ignored.
        let shot = self.call("Page.captureScreenshot", json!({}));
        if let Some(folder) = std::env::var_os("PAYLOOM_SCREENSHOTS") {
            let png = base64::prelude::BASE64_STANDARD.decode(shot["data"].as_str().unwrap());
            let path = std::path::Path::new(&folder).join(format!("{status}.png"));
            std::fs::write(path, png.unwrap()).unwrap();
        }
    }

    fn click(&mut self, selector: &str) {
        let place = self.eval(&format!(
            "document.querySelector('{selector}').getBoundingClientRect().toJSON()"
        ));
        let [x, y] = ["x", "y"].map(|axis| place[axis].as_f64().unwrap() + 10.0);
        for kind in ["mousePressed", "mouseReleased"] {
            let event = json!({ "type": kind, "x": x, "y": y, "button": "left", "clickCount": 1 });
            self.call("Input.dispatchMouseEvent", event);
        }
    }
}

impl Drop for Browser {
    fn drop(&mut self) {
        // Chromium quits when its pipe closes, and takes its child processes with it.
        drop(self.process.stdin.take());
        let _closed = self.messages.recv_timeout(Duration::from_secs(10));
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

#[tokio::test]
#[ignore = "needs Chromium"]
async fn clicks_fail_then_pay_the_order_and_hostile_text_stays_text() {
    let m = Merchant::start().await;
    let link = hostile_payment(&m).await;
    let order = m.sandbox.payment("wallets", HOSTILE_ID);
    let visit = tokio::task::spawn_blocking(move || {
        let mut browser = Browser::open(&link);
        browser.wait_for_status("pending");
        assert_eq!(browser.text("header strong"), "payloom sandbox");
        assert_eq!(browser.text("#order"), HOSTILE_ID);
        assert_eq!(browser.text("#subject"), HOSTILE_SUBJECT);
        assert_eq!(browser.eval("document.querySelectorAll('script, img, a').length"), 0);
        assert_eq!(browser.eval("document.title"), "payloom sandbox");

        for (button, state) in [("#fail", OrderState::Failed), ("#pay", OrderState::Succeeded)] {
            browser.click(button);
            browser.wait_for_status(&state.to_string());
            assert_eq!(order.record().unwrap().state, state);
        }
        assert_eq!(browser.eval("document.querySelectorAll('button').length"), 0);
    });
    visit.await.unwrap();
    assert_eq!(m.callbacks().await[0]["out_order_no"], HOSTILE_ID);
}
