//! The methods that each token has on a block.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::context::{Context, docs, number};
use crate::model::{BlockId, Field, Holder, Link};
use crate::names::{self, ident, prefixed, suffixed};
use crate::plan::Group;

pub(super) fn emit(cx: &Context<'_>, id: BlockId) -> TokenStream {
    let block = &cx.model.blocks[id];
    let this = cx.block(id);
    let held_by = |holder| (block.fields.iter()).filter(move |it| it.share(holder).is_some());
    let links = || block.links.iter().enumerate();

    let mut owned: TokenStream = block
        .fields
        .iter()
        .map(|it| accessors("owned", it, true))
        .collect();
    let in_chain = |index| cx.plan.chains[id].is_some_and(|chain| chain.link == index);
    let settable = links().filter(|&(index, _)| !in_chain(index));
    owned.extend(settable.map(|(index, link)| setter(cx, index, link)));

    let mut protected: TokenStream = held_by(Holder::Protected)
        .map(|field| accessors("protected", field, false))
        .collect();
    protected.extend(links().map(|(index, link)| link_accessor(cx, index, link)));

    let managed = held_by(Holder::Managed)
        .map(|field| accessors("managed", field, field.is_whole(Holder::Managed)))
        .collect();

    let views = [
        ("Owned", "is not yet published", quote!(), owned),
        ("Protected", "cannot be reclaimed", quote!('g,), protected),
        ("Managed", "its holder has detached", quote!(), managed),
    ];
    let declare = |(view, state, lifetime, methods): (&str, &str, TokenStream, TokenStream)| {
        let name = &block.name;
        let about = format!("The methods of `{view}<{name}>`: a block that {state}.");
        let token = ident(view);
        let token = quote!(__block::#token<#lifetime #this>);
        cx.wrapper(&prefixed(view, name), &about, &lifetime, &token, &methods)
    };
    views.into_iter().map(declare).collect()
}

fn accessors(token: &str, field: &Field, mutable: bool) -> TokenStream {
    let (token, name, ty) = (ident(token), ident(&field.name.text), &field.ty);
    let group = format!("{:?}", Group::of(field)).to_lowercase();
    let (group, group_mut) = (ident(&group), format_ident!("{group}_mut"));
    let writer = mutable.then(|| {
        let name_mut = ident(&suffixed(&field.name, "_mut").text);
        let docs = docs(&[], &format!("Borrows `{}` mutably.", field.name));
        quote! {
            #docs
            #[inline]
            pub fn #name_mut(&mut self) -> &mut #ty {
                &mut __rt::#token::#group_mut(&mut self.0).#name
            }
        }
    });
    let docs = docs(&field.docs, &format!("Borrows `{}`.", field.name));
    quote! {
        #docs
        #[inline]
        #[must_use]
        pub fn #name(&self) -> &#ty {
            &__rt::#token::#group(&self.0).#name
        }

        #writer
    }
}

fn setter(cx: &Context<'_>, index: usize, link: &Link) -> TokenStream {
    let kind = &cx.model.kinds[link.kind];
    let (name, index) = (ident(&prefixed("set_", &link.name).text), number(index));
    if kind.states[kind.init].holds_word {
        let about = format!(
            "Sets the word in `{}`, which starts as 0.\n\n# Panics\n\nIf it does not fit beside the state.",
            link.name
        );
        let docs = docs(&[], &about);
        return quote! {
            #docs
            #[inline]
            #[track_caller]
            pub fn #name(&mut self, word: __core::primitive::usize) {
                unsafe { __rt::owned::set_word(&mut self.0, #index, word) }
            }
        };
    }
    let target = cx.block(kind.target);
    let child = quote!(__core::option::Option<__block::Owned<#target>>);
    let about = format!(
        "Puts `child` in `{}`, and gives back what was there.",
        link.name
    );
    let docs = docs(&[], &about);
    quote! {
        #docs
        #[inline]
        pub fn #name(&mut self, child: #child) -> #child {
            unsafe { __rt::owned::set_child(&mut self.0, #index, child) }
        }
    }
}

fn link_accessor(cx: &Context<'_>, index: usize, link: &Link) -> TokenStream {
    let (name, index, kind) = (ident(&link.name.text), number(index), cx.kind(link.kind));
    let steps = names::kind_type(cx.model, &cx.model.kinds[link.kind]);
    let about = format!(
        "The link `{}`, with the methods of [`{steps}Steps`].",
        link.name
    );
    let docs = docs(&link.docs, &about);
    quote! {
        #docs
        #[inline]
        #[must_use]
        pub fn #name(&self) -> __block::Link<'_, 'g, #kind> {
            unsafe { __rt::protected::link(&self.0, #index) }
        }
    }
}
