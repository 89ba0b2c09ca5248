//! Drives the sandbox over HTTP, as a merchant would.

mod aeris;
#[cfg(unix)]
mod browser;
mod callbacks;
mod cards;
mod control;
mod exchange;
mod faults;
mod merchant;
mod outside;
mod page;
mod setup;
mod shop;
mod statement;
mod wallets;
