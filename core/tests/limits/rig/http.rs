use drywire_core::http::{Headers, Request, Response};
use drywire_core::{Action, ExchangeMachine, RequestId};

pub(crate) fn endpoint() -> Request {
    Request::get("http://server.test/").unwrap()
}

pub(crate) fn response(status: u16, name: &str, value: &str) -> Response {
    let mut headers = Headers::new();
    headers.append(name, value).unwrap();
    Response::new(status, headers)
}

pub(crate) fn stream_head() -> Response {
    response(200, "content-type", "text/event-stream")
}

/// The next request that the machine wants made.
pub(crate) fn next_request(machine: &mut impl ExchangeMachine) -> Option<RequestId> {
    loop {
        if let Action::Send(id, _) = machine.next_action()? {
            return Some(id);
        }
    }
}
