//! Statement files, through the public interface.

mod bills;
mod columns;
mod files;
mod limits;
mod properties;
mod support;
mod values;
mod workbooks;
