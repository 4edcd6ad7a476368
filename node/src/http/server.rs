//! An HTTP/1.1 server, for a leaf's clients, for real software's fetches and for the metrics.

use std::convert::Infallible;
use std::error::Error;
use std::time::Duration;

use http::{Request, Response};
use hyper::body::{Body, Incoming};
use hyper::server::conn::http1;
use hyper::service::service_fn;
use hyper_util::rt::TokioIo;
use tokio::net::TcpListener;

/// Accepting fails mostly for lack of descriptors, which ends when some connection closes.
const RETRY_PAUSE: Duration = Duration::from_millis(10);
/// How long a client may go on sending after an early answer, which a reset could destroy (RFC 9112, section 9.6).
const LINGER: Duration = Duration::from_secs(5);

/// Answers each request on `listener` with `respond`, for as long as it is polled.
pub async fn serve_http<F, B>(listener: TcpListener, respond: impl Fn(Request<Incoming>) -> F + Clone + Send + 'static)
where
    F: Future<Output = Response<B>> + Send + 'static,
    B: Body<Data: Send, Error: Into<Box<dyn Error + Send + Sync>>> + Send + 'static,
{
    let for_connection = move || {
        let respond = respond.clone();
        move |request| {
            let response = respond(request);
            async { Ok::<_, Infallible>(response.await) }
        }
    };
    serve_connections(listener, for_connection).await;
}

/// The same with a function of its own for each connection, which hangs up where that fails.
pub(crate) async fn serve_connections<R, F, B, E>(listener: TcpListener, mut for_connection: impl FnMut() -> R)
where
    R: Fn(Request<Incoming>) -> F + Send + 'static,
    F: Future<Output = Result<Response<B>, E>> + Send + 'static,
    B: Body<Data: Send, Error: Into<Box<dyn Error + Send + Sync>>> + Send + 'static,
    E: Into<Box<dyn Error + Send + Sync>> + 'static,
{
    loop {
        let Ok((mut stream, _)) = listener.accept().await else {
            tokio::time::sleep(RETRY_PAUSE).await;
            continue;
        };
        // It fails only on a connection that has ended already.
        let _ = stream.set_nodelay(true);
        let service = service_fn(for_connection());
        tokio::spawn(async move {
            // A client may close its own half once it has sent its request.
            let served = http1::Builder::new().half_close(true).serve_connection(TokioIo::new(&mut stream), service);
            if served.await.is_ok() {
                let _ = tokio::time::timeout(LINGER, tokio::io::copy(&mut stream, &mut tokio::io::sink())).await;
            }
        });
    }
}
