//! A step's method, and the form of it that keeps the new block protected.

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::block::members;
use super::context::{Context, docs, number, tuple};
use crate::explain::effect;
use crate::model::{Action, Kind, KindId, Step};
use crate::names::{self, ident, suffixed};
use crate::plan::{Chain, Group};

#[derive(Default)]
struct Method {
    generics: TokenStream,
    /// The parameter that says what the link must hold, if there is one, and its type.
    expected: Option<(Ident, TokenStream)>,
    /// Any parameter after it.
    last: TokenStream,
    /// `None` is `()`.
    ok: Option<TokenStream>,
    err: TokenStream,
    body: TokenStream,
    /// When it fails, and with what.
    errors: &'static str,
}

struct Emitter<'a> {
    cx: &'a Context<'a>,
    id: KindId,
    kind: &'a Kind,
    step: &'a Step,
    target: TokenStream,
    cases: TokenStream,
}

const FOUND: &str = "What the link held, if that was something else or its state had no case.";
const GIVEN_BACK: &str = "`new`, if the link held something else or its state had no case.";

pub(super) fn emit(cx: &Context<'_>, id: KindId, step: &Step) -> TokenStream {
    let kind = &cx.model.kinds[id];
    let from = step.cases.iter().map(|case| number(case.from));
    let to = step.cases.iter().map(|case| number(case.to));
    let emitter = Emitter {
        cx,
        id,
        kind,
        step,
        target: cx.block(kind.target),
        cases: quote!(&[#((#from, #to)),*]),
    };
    let method = emitter.method();
    let twin = names::publishes(kind, step).then(|| emitter.protecting(&method));
    let method = emitter.plain(&method);
    quote!(#method #twin)
}

impl Emitter<'_> {
    fn method(&self) -> Method {
        let chain = self.cx.plan.chains[self.kind.target];
        let cursor = self.cx.model.cursor_on(self.kind.target);
        match (self.step.action, chain, cursor) {
            (Action::Tag, ..) => self.tag(),
            (Action::Insert(_), Some(chain), Some(cursor)) => {
                self.append(chain, cursor.moves_after)
            }
            (Action::Insert(takeover), ..) => self.insert(takeover),
            (Action::Unlink, Some(chain), _) => self.unlink_first(chain),
            (Action::Unlink, None, _) => self.unlink(),
            (Action::Replace, ..) => self.replace(),
        }
    }

    fn owned(&self) -> TokenStream {
        let target = &self.target;
        quote!(__block::Owned<#target>)
    }

    fn managed(&self) -> TokenStream {
        let target = &self.target;
        quote!(__block::Managed<#target>)
    }

    /// A method that fails with what it found, and whose `call` has `expected` converted.
    fn expecting(&self, call: &TokenStream) -> Method {
        let (target, kind) = (&self.target, self.cx.kind(self.id));
        let pointer = quote!(__block::Pointer<#target>);
        let (ty, convert) = if self.kind.words(self.step).0 {
            (quote!(__core::primitive::usize), None)
        } else {
            (
                quote!(impl __core::convert::Into<#pointer>),
                Some(quote!(let expected: #pointer = __core::convert::Into::into(expected);)),
            )
        };
        Method {
            expected: Some((ident("expected"), ty)),
            err: quote!(__block::Snapshot<#kind>),
            body: quote!(#convert unsafe { #call }),
            errors: FOUND,
            ..Method::default()
        }
    }

    fn tag(&self) -> Method {
        let cases = &self.cases;
        self.expecting(&quote!(__rt::tag(self.0, #cases, expected)))
    }

    fn insert(&self, takeover: usize) -> Method {
        let (cases, takeover, owned) = (&self.cases, number(takeover), self.owned());
        Method {
            last: quote!(new: #owned),
            err: owned,
            errors: GIVEN_BACK,
            ..self.expecting(&quote!(__rt::insert(self.0, #cases, #takeover, expected, new)))
        }
    }

    fn append(&self, chain: Chain, through_cursor: bool) -> Method {
        let (cases, target, owned) = (&self.cases, &self.target, self.owned());
        let at_link = Method {
            last: quote!(new: #owned),
            err: owned,
            body: quote!(unsafe { __rt::append(self.0, #cases, new) }),
            errors: "`new`, if the link's state had no case.",
            ..Method::default()
        };
        if !through_cursor {
            return at_link;
        }
        let (kind, index) = (self.cx.kind(self.id), number(chain.link));
        Method {
            expected: Some((ident("last"), quote!(&__block::Protected<'_, #target>))),
            body: quote! {
                let link: __block::Link<'_, '_, #kind> = unsafe { __rt::protected::link(last, #index) };
                unsafe { __rt::append_at(self.0, link, #cases, new) }
            },
            errors: "`new`, if the cursor was not at `last` or the state of its link had no case.",
            ..at_link
        }
    }

    fn unlink(&self) -> Method {
        let (cases, target, kind) = (&self.cases, &self.target, self.cx.kind(self.id));
        Method {
            expected: Some((ident("run"), quote!(__block::Run<'_, '_, #target>))),
            ok: Some(self.managed()),
            err: quote!(__block::Snapshot<#kind>),
            body: quote!(unsafe { __rt::unlink(self.0, #cases, run) }),
            errors: "What the link held, if that was not the run's first block or its state had no case.",
            ..Method::default()
        }
    }

    fn unlink_first(&self, chain: Chain) -> Method {
        let (cases, index) = (&self.cases, number(chain.link));
        let order = match self.cx.model.cursor_on(self.kind.target) {
            None => quote!(__rt::Cursor::None),
            Some(cursor) if cursor.moves_after => quote!(__rt::Cursor::After),
            Some(_) => quote!(__rt::Cursor::Before),
        };
        let plain = Method {
            body: quote!(unsafe { __rt::unlink_first(self.0, #cases, #index, #order, run) }),
            errors: "What the root held, if its state had no case, or the run was not its first \
                     block alone, or no block follows it.",
            ..self.unlink()
        };
        let block = &self.cx.model.blocks[self.kind.target];
        let (types, values): (Vec<_>, Vec<_>) = members(block, Group::Promoted)
            .map(|field| (field.ty.clone(), ident(&field.name.text)))
            .map(|(ty, name)| (ty, quote!(promoted.#name)))
            .unzip();
        if types.is_empty() {
            return plain;
        }
        let (managed, types, values) = (self.managed(), tuple(&types), tuple(&values));
        let scheme = &self.cx.scheme;
        Method {
            last: quote!(guard: &__reclaim::Guard<#scheme>),
            ok: Some(quote!((#managed, #types))),
            body: quote! {
                let (victim, promoted) = unsafe { __rt::promote(self.0, #cases, #index, #order, run, guard) }?;
                __core::result::Result::Ok((victim, #values))
            },
            ..plain
        }
    }

    fn replace(&self) -> Method {
        let (cases, target, managed) = (&self.cases, &self.target, self.managed());
        let (from_word, to_word) = self.kind.words(self.step);
        let ok = (!from_word).then(|| quote!(__core::option::Option<#managed>));
        if to_word {
            return Method {
                last: quote!(word: __core::primitive::usize),
                ok,
                ..self.expecting(&quote!(__rt::replace_by_word(self.0, #cases, expected, word)))
            };
        }
        if self.cx.is_nonnull(self.id) {
            let owned = self.owned();
            return Method {
                last: quote!(new: #owned),
                ok: Some(managed),
                err: owned,
                errors: GIVEN_BACK,
                ..self
                    .expecting(&quote!(__rt::replace(self.0, #cases, __rt::NonNull(expected), new)))
            };
        }
        let new = &self.cx.spare;
        Method {
            generics: quote!(<#new: __block::Replacement<#target>>),
            last: quote!(new: #new),
            ok,
            err: quote!(#new),
            errors: GIVEN_BACK,
            ..self.expecting(&quote!(__rt::replace(self.0, #cases, expected, new)))
        }
    }

    /// The sections that end a step's documentation.
    fn sections(&self, method: &Method) -> String {
        let panics = match self.kind.words(self.step) {
            (false, false) => "",
            _ => "\n\n# Panics\n\nIf a word is above `MAX_WORD` of the link's states.",
        };
        format!("\n\n# Errors\n\n{}{panics}", method.errors)
    }

    fn plain(&self, method: &Method) -> TokenStream {
        let Method {
            generics,
            last,
            err,
            body,
            ..
        } = method;
        let mut about = format!("This step {}.", effect(self.cx.model, self.kind, self.step));
        if !self.kind.stateless {
            about += &format!(" Its cases are `{}`.", self.kind.spell(self.step));
        }
        let docs = docs(&self.step.docs, &(about + &self.sections(method)));
        let name = ident(&self.step.name.text);
        let expected = method
            .expected
            .as_ref()
            .map(|(name, ty)| quote!(#name: #ty,));
        let ok = method.ok.clone().unwrap_or(quote!(()));
        quote! {
            #docs
            #[inline]
            pub fn #name #generics(&self, #expected #last) -> __core::result::Result<#ok, #err> {
                #body
            }
        }
    }

    fn protecting(&self, method: &Method) -> TokenStream {
        let about = format!(
            "As `{}`, and gives the new block, which was protected before it was published.",
            self.step.name
        );
        let docs = docs(&[], &(about + &self.sections(method)));
        let (step, name) = (&self.step.name, suffixed(&self.step.name, "_protected"));
        let (step, name) = (ident(&step.text), ident(&name.text));
        let (target, owned, guard) = (&self.target, self.owned(), self.cx.guard());
        let expected = method
            .expected
            .as_ref()
            .map(|(name, ty)| quote!(#name: #ty,));
        let passed = method.expected.as_ref().map(|(name, _)| quote!(#name,));
        let protected = quote!(__block::Protected<'g, #target>);
        let call = quote!(unsafe { __rt::protecting(guard, new, step) });
        let (ok, outcome) = match &method.ok {
            Some(detached) => (quote!((#protected, #detached)), call),
            None => (
                protected,
                quote!(__core::result::Result::map(#call, |both| both.0)),
            ),
        };
        quote! {
            #docs
            #[inline]
            pub fn #name(&self, #expected new: #owned, #guard) -> __core::result::Result<#ok, #owned> {
                let step = |new| Self::#step(self, #passed new);
                #outcome
            }
        }
    }
}
