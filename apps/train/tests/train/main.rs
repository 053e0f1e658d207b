//! The trainer as users meet it: the program, its files and its messages.

mod configs;
mod folder;
mod inputs;
mod interruptions;
mod layout;
mod learners;
mod learning;
mod library;
mod methods;
mod sizing;
mod slurm;
mod support;
mod tuning;
mod validation;
