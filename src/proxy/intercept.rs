//! Requests at a service's SAML endpoints.

use std::sync::Arc;

use bytes::Bytes;
use hyper::body::{Body as _, Incoming};
use hyper::header::{self, HeaderValue};
use hyper::http::request::Parts;
use hyper::{Method, Request, Response, StatusCode};
use jiff::Timestamp;
use tokio::sync::oneshot;

use super::body::Body;
use super::upstream::NoAnswer;
use super::{Proxy, page};
use crate::config::Site;
use crate::gate::{Mode, Ruling};
use crate::metadata::Role;
use crate::refusal::{Reason, Refusal};
use crate::saml::{Binding, Wire, mentions_saml};

const FORM: &str = "application/x-www-form-urlencoded";

/// A SAML message's form body or query, or why the request cannot be one that we filter.
type Capture = Result<(Binding, Bytes), Refusal>;

impl Proxy {
    pub(super) async fn intercept(
        self: &Arc<Self>,
        site: &Arc<Site>,
        role: Role,
        request: Request<Incoming>,
    ) -> Response<Body> {
        let (head, incoming) = request.into_parts();
        let (original, capture) = self.capture(&head, incoming, role).await;
        match (capture, site.service.mode) {
            (None, _) => self.upstreams.forward(site, Request::from_parts(head, original)).await,
            (Some(capture), Mode::Observe) => {
                let (proxy, observed) = (Arc::clone(self), Arc::clone(site));
                let (unsent, was_unsent) = oneshot::channel();
                tokio::spawn(async move {
                    let decision = proxy.rule_on(&observed, capture).await.decision;
                    proxy.record_observed(decision, was_unsent).await;
                });
                let answer = self.upstreams.send(site, Request::from_parts(head, original)).await;
                if let Err(NoAnswer::NothingSent) = answer {
                    unsent.send(()).ok();
                }
                answer.unwrap_or_else(NoAnswer::page)
            }
            (Some(capture), Mode::Enforce) => {
                // From here on there is no original that an error could forward.
                original.discard();
                // In a task of its own, so that a client that hangs up cannot part a record from its delivery.
                let (proxy, site) = (Arc::clone(self), Arc::clone(site));
                let task = tokio::spawn(async move { proxy.enforce(&site, head, capture).await });
                task.await.unwrap_or_else(|_| {
                    page::plain(StatusCode::INTERNAL_SERVER_ERROR, "Please try again.")
                })
            }
        }
    }

    /// Returns the request's body, still whole, and `None` if there is no SAML in the request.
    async fn capture(
        &self,
        head: &Parts,
        incoming: Incoming,
        role: Role,
    ) -> (Body, Option<Capture>) {
        let unfit = |detail: &str| Some(Err(Reason::BindingNotAllowed.because(detail)));
        let query = head.uri.query().unwrap_or_default().as_bytes();
        let capture = match (&head.method, mentions_saml(query), !incoming.is_end_stream()) {
            (&Method::GET, true, false) => {
                Some(Ok((Binding::Redirect, Bytes::copy_from_slice(query))))
            }
            (_, true, _) => unfit("a SAML parameter in the query needs GET and no body"),
            (&Method::POST, false, true) if is_form(head) => {
                let (body, bytes) =
                    self.budget.buffer(incoming, self.config.gate.limits.message_bytes).await;
                // A logout endpoint may double as the place where the user's own logout form goes.
                let is_saml =
                    role == Role::Login || !bytes.as_ref().is_ok_and(|form| !mentions_saml(form));
                return (body, is_saml.then(|| Ok((Binding::Post, bytes?))));
            }
            (_, false, true) => {
                unfit("the body is not a posted form; SOAP, PAOS and multipart cannot be filtered")
            }
            (&Method::POST, false, false) if role == Role::Login => {
                Some(Ok((Binding::Post, Bytes::new())))
            }
            (_, false, false) => None,
        };
        (Body::streaming(incoming), capture)
    }

    async fn enforce(
        self: &Arc<Self>,
        site: &Arc<Site>,
        head: Parts,
        capture: Capture,
    ) -> Response<Body> {
        let binding = capture.as_ref().ok().map(|&(binding, _)| binding);
        let Ruling { mut decision, replacement } = self.rule_on(site, capture).await;
        let request =
            binding.zip(replacement).and_then(|(binding, new)| carrying(head, binding, new.wire));
        if request.is_none() && decision.reason.is_none() {
            let refusal = Reason::BindingNotAllowed.because("the message is too long for a URL");
            decision.conclude(Mode::Enforce, Some(refusal));
        }
        self.deliver(site, decision, request).await
    }

    async fn rule_on(self: &Arc<Self>, site: &Arc<Site>, capture: Capture) -> Ruling {
        let refuse = |refusal| {
            self.config.gate.decide(&site.service, Err(refusal), Timestamp::now(), &|_, _| false)
        };
        self.run_gate(site, capture).await.unwrap_or_else(refuse)
    }

    /// A message that must change lanes is parsed again there. That is cheap beside decrypting it,
    /// and means that only budgeted bytes wait in a queue, never a tree.
    async fn run_gate(
        self: &Arc<Self>,
        site: &Arc<Site>,
        capture: Capture,
    ) -> Result<Ruling, Refusal> {
        let (binding, bytes) = capture?;
        let job = |may_decrypt_for_anyone: bool| {
            let (proxy, site, bytes) = (Arc::clone(self), Arc::clone(site), bytes.clone());
            move || {
                let (gate, now) = (&proxy.config.gate, Timestamp::now());
                let received = gate.receive(Wire { binding, bytes: &bytes });
                let must_wait = !may_decrypt_for_anyone
                    && received
                        .as_ref()
                        .is_ok_and(|received| gate.would_decrypt_unauthenticated(received, now));
                let is_spent = |issuer: &str, ticket: &_| proxy.recorder.is_spent(issuer, ticket);
                (!must_wait).then(|| gate.decide(&site.service, received, now, &is_spent))
            }
        };
        let ruling = match self.lanes.main.run(job(false)).await? {
            None => self.lanes.unauthenticated.run(job(true)).await?,
            ruling => ruling,
        };
        ruling.ok_or_else(|| Reason::InternalError.because("no lane took the message"))
    }
}

fn is_form(head: &Parts) -> bool {
    let content_type = head.headers.get(header::CONTENT_TYPE).and_then(|value| value.to_str().ok());
    let media_type = content_type.and_then(|value| value.split(';').next());
    media_type.is_some_and(|media_type| media_type.trim().eq_ignore_ascii_case(FORM))
}

/// The request with `wire` in the place of its message.
fn carrying(mut head: Parts, binding: Binding, wire: String) -> Option<Request<Body>> {
    for stale in [
        header::CONTENT_LENGTH,
        header::CONTENT_ENCODING,
        header::TRANSFER_ENCODING,
        header::UPGRADE,
    ] {
        head.headers.remove(stale);
    }
    let body = match binding {
        Binding::Post => {
            head.headers.insert(header::CONTENT_TYPE, HeaderValue::from_static(FORM));
            Body::whole(wire)
        }
        Binding::Redirect => {
            head.uri = format!("{}?{wire}", head.uri.path()).parse().ok()?;
            Body::default()
        }
    };
    Some(Request::from_parts(head, body))
}
