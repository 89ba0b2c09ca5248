//! Each reply reader, through the real transport and a loopback server. An input is a letter that
//! picks the call, a letter that picks the HTTP status, and the body.

#![no_main]

use std::sync::{LazyLock, Mutex};

use payloom::{
    Attribution, AttributionEvent, AttributionSink, Money, Order, OrderKey, Outcome, Payee,
    PaymentProvider, PaymentRequest, PayoutRequest, Result, aeris, exchange_gateway, openapi_pay,
    transport::HttpOptions,
};
use tokio::{
    io::{AsyncBufReadExt, AsyncReadExt, AsyncWriteExt, BufReader},
    net::{TcpListener, TcpStream},
    runtime::{Builder, Runtime},
};

const STATUSES: [u16; 8] = [200, 400, 401, 404, 409, 422, 429, 503];

const NOT_FOUND: &[u8] = b"HTTP/1.1 404 X\r\ncontent-length: 2\r\n\r\n{}";

/// The last is sent to every request; any others go first, once each.
static REPLIES: Mutex<Vec<Vec<u8>>> = Mutex::new(Vec::new());
static CLIENTS: LazyLock<Clients> = LazyLock::new(|| Clients::start().unwrap());

struct Clients {
    runtime: Runtime,
    wallets: openapi_pay::OpenApiPay,
    exchange: exchange_gateway::ExchangeGateway,
    creators: aeris::Aeris,
}

impl Clients {
    fn start() -> Result<Self> {
        let runtime = Builder::new_current_thread().enable_all().build().unwrap();
        let listener = runtime.block_on(TcpListener::bind("127.0.0.1:0")).unwrap();
        let url = format!("http://{}", listener.local_addr().unwrap());
        runtime.spawn(async move {
            while let Ok((stream, _)) = listener.accept().await {
                tokio::spawn(serve(BufReader::new(stream)));
            }
        });
        let once = || HttpOptions::new().with_max_attempts(1);
        let wallets = openapi_pay::Settings::new(&url, "M", "key")
            .with_pay_secret("pay")
            .with_payout_secret("payout")
            .with_notify_url(&url);
        let exchange = exchange_gateway::Settings::new(&url, 1, "key").with_channel("alipay", "1");
        Ok(Self {
            runtime,
            wallets: wallets.with_http(once()).build()?,
            exchange: exchange.with_http(once()).build()?,
            creators: aeris::Settings::new(&url, "key", "key").with_http(once()).build()?,
        })
    }

    async fn call(&self, letter: u8) -> Result<()> {
        let (amount, key) = (Money::parse("1", "CNY")?, OrderKey::OrderId("A"));
        let payment = PaymentRequest::new("A", amount, "alipay")?;
        let payout = PayoutRequest::new("A", amount, "alipay", Payee::new("001").with_name("Li"))?;
        let ours = |order: Order| {
            assert!(order.order_id == "A" && order.amount.is_none_or(|given| given == amount));
        };
        let Self { wallets, exchange, creators, .. } = self;
        match letter {
            b'a' => wallets.create_payment(&payment).await.map(ours),
            b'b' => wallets.create_payout(&payout).await.map(ours),
            b'c' => exchange.create_payment(&payment).await.map(ours),
            b'd' => exchange.create_payout(&payout).await.map(ours),
            b'e' => wallets.find_order(&payment.query()).await.map(drop),
            b'f' => wallets.find_order(&payout.query()).await.map(drop),
            b'g' => exchange.find_order(&payment.query()).await.map(drop),
            b'h' => wallets.balances().await.map(drop),
            b'i' => wallets.banks("bank", None, None).await.map(drop),
            b'j' => wallets.countries().await.map(drop),
            b'k' => wallets.pay_methods(None).await.map(drop),
            b'l' => wallets.proof(key).await.map(drop),
            b'm' => wallets.receipt(key, openapi_pay::ReceiptForm::Inline, None).await.map(drop),
            b'n' => wallets.version().await.map(drop),
            _ => {
                let sale = AttributionEvent::paid("A", amount, Attribution::new())?;
                creators.report(&sale).await.map(|order| assert_eq!(order.order_id, "A"))
            }
        }
    }
}

async fn serve(mut stream: BufReader<TcpStream>) -> Option<()> {
    loop {
        let mut head = String::new();
        while !head.ends_with("\r\n\r\n") {
            stream.read_line(&mut head).await.ok().filter(|&read| read > 0)?;
        }
        let length = head.lines().find_map(|line| line.strip_prefix("content-length: "));
        stream.read_exact(&mut vec![0; length.unwrap_or("0").parse().ok()?]).await.ok()?;
        let reply = match &mut *REPLIES.lock().unwrap() {
            replies if replies.len() > 1 => replies.remove(0),
            replies => replies[0].clone(),
        };
        stream.write_all(&reply).await.ok()?;
    }
}

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let [call, status, body @ ..] = input else { return };
    let status = STATUSES[usize::from(status.wrapping_sub(b'a')) % STATUSES.len()];
    let head = format!("HTTP/1.1 {status} X\r\ncontent-length: {}\r\n\r\n", body.len());
    // The exchange is asked whether a payout exists before it is sent one.
    let first = (*call == b'd').then(|| NOT_FOUND.to_vec());
    *REPLIES.lock().unwrap() =
        first.into_iter().chain([[head.as_bytes(), body].concat()]).collect();

    if let Err(error) = CLIENTS.runtime.block_on(CLIENTS.call(*call)) {
        assert!(!error.to_string().contains(char::is_control));
        // What is not a JSON object cannot prove that a create did nothing.
        let is_object = body.contains(&b'{');
        if (b'a'..=b'd').contains(call) && matches!(status, 200 | 503) && !is_object {
            assert_eq!(error.outcome(), Outcome::Unknown);
        }
    }
});
