//! Totals, counts and extremes by group.

use crate::Result;
use crate::trial::Trial;
use ascent::aggregators::{count, max, sum};

datalog_runtime::datalog! {
    struct Sales;

    .decl sale(customer: u32, product: u32, price: u32)
    .input sale
    .decl spent(customer: u32, total: u32)
    .decl sold(product: u32, times: u32)
    .decl dearest(product: u32, price: u32)
    .output spent, sold, dearest

    customer(c) :- sale(c, _, _).
    product(p) :- sale(_, p, _).
    spent(c, total) :- customer(c), total = sum price : { sale(c, _, price) }.
    sold(p, times) :- product(p), times = count : { sale(_, p, _) }.
    dearest(p, most) :- product(p), most = max price : { sale(_, p, price) }.
}

pub fn ours(trial: &mut Trial) -> Result {
    let mut program = Sales::default();
    program.sale.load(trial.path("sale"))?;
    let model = trial.time(|| program.run())?;
    trial.record("spent", model.spent.iter().map(<[u32; 2]>::from));
    trial.record("sold", model.sold.iter().map(<[u32; 2]>::from));
    trial.record("dearest", model.dearest.iter().map(<[u32; 2]>::from));
    Ok(())
}

ascent::ascent! {
    struct AscentSales;

    relation sale(u32, u32, u32);
    relation customer(u32);
    relation product(u32);
    relation spent(u32, u32);
    relation sold(u32, u32);
    relation dearest(u32, u32);

    customer(c) <-- sale(c, _, _);
    product(p) <-- sale(_, p, _);
    spent(c, total) <-- customer(c), agg total = sum(price) in sale(c, _, price);
    sold(p, times as u32) <-- product(p), agg times = count() in sale(_, p, _);
    dearest(p, most) <-- product(p), agg most = max(price) in sale(_, p, price);
}

pub fn ascent(trial: &mut Trial) -> Result {
    let mut program = AscentSales { sale: trial.read("sale")?, ..Default::default() };
    trial.time(|| program.run());
    trial.record("spent", program.spent.into_iter().map(<[u32; 2]>::from));
    trial.record("sold", program.sold.into_iter().map(<[u32; 2]>::from));
    trial.record("dearest", program.dearest.into_iter().map(<[u32; 2]>::from));
    Ok(())
}
