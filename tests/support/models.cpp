#include "support/models.hpp"

namespace covlab::testing {
namespace {

std::string head(const std::string& model, const std::string& method, const std::string& family) {
  return fmt::format(R"("model": {{"family": "{}", {}}}, "methods": [{{"name": "m"{}{}}}])", family,
                     model, method.empty() ? "" : ", ", method);
}

Fit fit_with(const Method& method, const Table& data, const Values& labels = {}) {
  Random random("fit");
  return run_method(method, data, random, {.detailed = true, .labels = labels});
}

}  // namespace

Example::Example(const std::string& model, const std::string& truth, int rows,
                 const std::string& method, const std::string& family)
    : config(config::parse_config(
          fmt::format(R"({{{}, "study": {{
        "replications": 1, "observations": {}, {} "truth": {{{}}}, "covariates": [
          {{"names": ["x1", "x2", "x3", "x4"], "distribution": "multivariate_normal", "correlation": 0.2}},
          {{"name": "d", "distribution": "bernoulli", "p": 0.4}},
          {{"name": "av", "distribution": "bernoulli", "p": 0.8}},
          {{"name": "g", "distribution": "categorical", "levels": ["a", "b", "c"]}}{}]}}}})",
                      head(model, method, family), rows,
                      model.find("person") == std::string::npos ? "" : R"("menus": [3, 8, 5],)",
                      truth,
                      model.find("person") == std::string::npos
                          ? ""
                          : R"(, {"name": "w", "distribution": "normal", "by": "person"})"),
          "example.json")) {
  const DataSource source(*config.study, config.study->designs[0]);
  true_by_key = source.truth();
  data = source.draw(1);
}

Fit Example::fit(const Table& other) const { return fit_with(method(), other); }

Fit Example::fit_as_in_a_study() const { return fit_with(method(), data, true_by_key); }

Problem Example::bind() const {
  const LikelihoodOptions few_draws{
      .mixing = {.method = MixingOptions::Method::sobol, .draws = 16}};
  return method().model->bind(data,
                              method().likelihood ? method().likelihood->likelihood : few_draws);
}

Vector Example::true_values(const Problem& problem) const {
  std::vector<double> values;
  for (const Parameter& parameter : problem.parameters.list())
    values.push_back(true_by_key.at(parameter_key(parameter.name)));
  return to_vector(values);
}

Table Example::predict_at_truth(const Names& joint) const {
  return method().model->predict(
      data, {.parameters = true_by_key, .levels = bind().levels, .joint = joint});
}

Fit fit_to(const Table& data, const std::string& model, const std::string& method,
           const std::string& family) {
  return fit_with(
      config::parse_config("{" + head(model, method, family) + "}", "example.json").methods[0],
      data);
}

Table with(Table data, const std::string& name, const std::string& formula) {
  data.set({name, Expression::parse(formula, "test").evaluate(data)});
  return data;
}

Estimate estimate_of(const Fit& fit, const std::string& name) {
  return fit.parameters.at(index_of(names_of(fit.parameters), name));
}

const std::vector<Case>& probit_cases() {
  static const std::vector<Case> cases{
      {"mixed", R"j("parameters": ["a", "b", "c"], "outcomes": [
         {"name": "y", "type": "continuous", "on": ["x1", "g"]},
         {"name": "m", "type": "nominal", "alternatives": [
           {"name": "car", "utility": "b*x1", "available": "av"}, {"name": "bus", "utility": "a + b*x2"},
           {"name": "rail", "utility": "c + b*x3"}]},
         {"name": "w", "type": "continuous", "on": ["x2"]},
         {"name": "k", "type": "grouped", "on": ["x4"], "thresholds": [-1, 0, 1.5], "lower": "lo", "upper": "hi"}],
         "fixed": {"corr(k,m.bus)": 0, "corr(y,w)": 0.3})j",
       R"j("a": 0.2, "b": 0.8, "c": -0.3, "y:const": 1, "y:x1": 0.5, "y:g=b": 0.4, "y:g=c": -0.4, "w:const": 0,
         "w:x2": 1, "k:const": 0.2, "k:x4": 0.7, "sd(y)": 2, "sd(w)": 0.5, "sd(k)": 1.3, "sd(m.rail)": 1.2,
         "corr(y,m.bus)": 0.3, "corr(y,m.rail)": -0.2, "corr(y,k)": 0.4, "corr(m.bus,m.rail)": 0.5,
         "corr(m.bus,w)": -0.2, "corr(m.rail,w)": 0.1, "corr(m.rail,k)": 0.2, "corr(w,k)": 0.3)j"},
      {"selection", R"j("outcomes": [
         {"name": "s", "type": "binary", "levels": ["no", "yes"], "on": ["x1", "x2"]},
         {"name": "f", "type": "ordinal", "on": ["x1"], "observed_if": "s == 'yes'"},
         {"name": "t", "type": "binary", "on": ["x3"]},
         {"name": "u", "type": "ordinal", "on": ["x4"]}], "correlated": [["s", "f"], ["f", "t"], ["t", "u"]])j",
       R"j("s:const": 0.2, "s:x1": 0.5, "s:x2": 1, "f:x1": 0.6, "cut(f,1)": -0.3, "cut(f,2)": 0.8, "t:const": 0,
         "t:x3": 0.7, "u:x4": 0.5, "cut(u,1)": -0.5, "cut(u,2)": 0.5, "corr(s,f)": 0.6, "corr(f,t)": 0.4,
         "corr(t,u)": -0.3)j"},
      {"two_nominal", R"j("parameters": ["a", "b", "c", "e"], "outcomes": [
         {"name": "p", "type": "nominal", "alternatives": [{"name": 1, "utility": 0}, {"name": 2, "utility": "a + exp(b)*x1"}]},
         {"name": "q", "type": "nominal", "observed_if": "p == 2", "alternatives": [{"name": 1, "utility": "c*x2"},
           {"name": 2, "utility": "e + c*x3"}, {"name": 3, "utility": "c*x4"}]}])j",
       R"j("a": 0.5, "b": 0.1, "c": 0.9, "e": 0.3, "sd(q.3)": 1.2, "corr(p.2,q.2)": 0.4, "corr(p.2,q.3)": -0.2,
         "corr(q.2,q.3)": 0.4)j"},
      {"segments",
       R"j("segments": "d", "outcomes": [{"name": "y", "type": "continuous", "on": ["x1"]},
         {"name": "o", "type": "ordinal", "on": ["x2"]}], "fixed": {"cut(o,2)": 0.4})j",
       R"j("y:const": 0, "y:x1": 1, "o:x2": 0.8, "cut(o,1)": -0.5, "cut(o,3)": 1.2, "corr(y,o)": 0.5,
         "sd(y|d=0)": 1, "sd(y|d=1)": 2, "sd(o|d=1)": 1.5)j"},
      {"counts", R"j("outcomes": [{"name": "t", "type": "binary", "on": ["x2"]},
         {"name": "n", "type": "count", "on": ["x1", "t"], "shifts": 1}])j",
       R"j("t:const": 0, "t:x2": 1, "n:const": 0.7, "n:x1": 0.4, "n:t": 0.3, "dispersion(n)": 3, "shift(n,0)": 0.25,
         "corr(t,n)": 0.4)j"},
      {"latent", R"j("parameters": ["l1", "l2", "l3", "l4", "l5", "l6", "a", "b", "c", "e", "f"],
         "latent": [{"name": "z1", "mean": "a*x1"}, {"name": "z2", "mean": "b*x2"}], "outcomes": [
         {"name": "y", "type": "continuous", "mean": "c + l1*z1"}, {"name": "o", "type": "ordinal", "mean": "l2*z1"},
         {"name": "t", "type": "binary", "mean": "l3*z2 + f*y"}, {"name": "n", "type": "count", "mean": "e + l4*z2"},
         {"name": "m", "type": "nominal", "alternatives": [{"name": 1, "utility": "l5*z1"}, {"name": 2, "utility": "x3 + l6*z2"}]}])j",
       R"j("l1": 1, "l2": 0.9, "l3": 0.8, "l4": 0.7, "l5": -0.5, "l6": 0.6, "a": 0.6, "b": -0.7, "c": 1, "e": 0.5,
         "f": 0.2, "sd(y)": 0.8, "cut(o,1)": -0.5, "cut(o,2)": 0.6, "dispersion(n)": 2, "corr(z1,z2)": 0.4)j"},
      {"selected_continuous", R"j("outcomes": [{"name": "s", "type": "binary", "on": ["x1"]},
         {"name": "y", "type": "continuous", "on": ["x2"], "observed_if": "s == 1"},
         {"name": "t", "type": "binary", "on": ["x3"]}, {"name": "u", "type": "binary", "on": ["x4"]},
         {"name": "v", "type": "binary", "on": ["x2"], "observed_if": "av"}],
         "correlated": [["s", "y"], ["y", "t"], ["t", "u"], ["s", "v"]])j",
       R"j("s:const": 0.3, "s:x1": 1, "y:const": 1, "y:x2": 0.5, "sd(y)": 1.5, "t:const": 0, "t:x3": 0.5, "u:const": 0.2,
         "u:x4": 0.5, "v:const": 0, "v:x2": 0.5, "corr(s,y)": 0.6, "corr(y,t)": 0.4, "corr(t,u)": 0.3, "corr(s,v)": 0.4)j"},
  };
  return cases;
}

const std::vector<Case>& all_cases() {
  static const std::string choice =
      R"j("parameters": ["a", "b", "c"], "outcomes": [{"name": "m", "type": "nominal", "alternatives": [
      {"name": "car", "utility": "b*x1", "available": "av"}, {"name": "bus", "utility": "a + b*x2"},
      {"name": "rail", "utility": "b*x3 + c*d"}, {"name": "air", "utility": "b*x4"}]}])j";
  static const std::string coefficients = R"("a": 0.5, "b": 1, "c": -0.5)";
  static const std::vector<Case> cases = joined(
      probit_cases(),
      {{"logit", choice, coefficients, "logit"},
       {"nested", choice + R"(, "nests": [{"name": "g", "alternatives": ["bus", "rail"]}])",
        coefficients + R"j(, "lambda(g)": 0.5)j", "logit"},
       {"cross_nested",
        choice +
            R"(, "nests": [{"name": "g", "alternatives": ["bus", "rail"]}, {"name": "h", "alternatives": ["rail", "air"]}])",
        coefficients +
            R"j(, "lambda(g)": 0.4, "lambda(h)": 0.5, "alpha(rail,g)": 0.6, "alpha(rail,h)": 0.4)j",
        "logit"},
       {"heteroscedastic", choice + R"(, "heteroscedastic": true)",
        coefficients + R"j(, "scale(bus)": 0.6, "scale(rail)": 1.4, "scale(air)": 1)j", "logit"},
       {"equicorrelated", choice + R"(, "fixed": {"rho": 0.5})", coefficients, "copula"},
       {"ar1", choice + R"(, "structure": "ar1")", coefficients + R"(, "rho": 0.7)", "copula",
        R"("starts": 1)"},
       {"mixed_logit",
        choice +
            R"j(, "random": ["b", "a"], "data": {"person": "person"}, "derived": {"ratio": "a/`sd(a)`"})j",
        coefficients + R"j(, "sd(a)": 1.2, "sd(b)": 0.8, "corr(a,b)": 0.4)j", "mixed_logit"},
       {"random_probit", R"j("parameters": ["a", "b", "c"], "random": ["b", "y:x2"], "outcomes": [
           {"name": "y", "type": "continuous", "on": ["x2"]},
           {"name": "m", "type": "nominal", "alternatives": [
             {"name": "car", "utility": "b*x1", "available": "av"}, {"name": "bus", "utility": "a + b*x3"},
             {"name": "rail", "utility": "c + b*x4"}]}])j",
        coefficients +
            R"j(, "y:const": 1, "y:x2": 0.5, "sd(y)": 1, "sd(m.rail)": 1.2, "corr(m.bus,m.rail)": 0.3,
           "corr(y,m.bus)": 0.3, "corr(y,m.rail)": -0.2, "sd(b)": 0.9, "sd(y:x2)": 0.8, "corr(b,y:x2)": 0.3)j"},
       {"probit_panel",
        R"j("parameters": ["b", "l"], "random": ["b"], "within": ["b"], "data": {"person": "person"},
           "latent": [{"name": "z", "by": "person"}], "outcomes": [{"name": "m", "type": "ordinal", "mean": "b*x1 + l*z"}])j",
        R"j("b": 1, "l": 0.7, "sd(b)": 0.6, "sd(b|within)": 0.7, "cut(m,1)": -0.5, "cut(m,2)": 0.6)j",
        "probit", R"("mixing_tolerance": 1e-4)"},
       {"logit_within",
        choice + R"(, "random": ["b"], "within": ["b"], "data": {"person": "person"})",
        coefficients + R"j(, "sd(b)": 0.8, "sd(b|within)": 0.9)j", "mixed_logit",
        R"("estimator": "ml", "mixing_tolerance": 3e-4)"},
       {"classes",
        choice +
            R"(, "classes": {"count": 2, "parameters": ["b", "a"], "on": ["w"]}, "data": {"person": "person"})",
        R"("b|class=1": 0.2, "b|class=2": 1.8, "a|class=1": 1, "a|class=2": -0.5, "c": -0.5, "class2:const": 0.3, "class2:w": 1)",
        "mixed_logit", R"("estimator": "ml")"},
       {"custom",
        R"j("parameters": ["a", "b", "c", "s"], "bounds": {"s": [0, null]}, "indexes": {"j": ["car", "bus", "rail"]},
           "let": {"V_car": "if(av, b*x1, -inf)", "V_bus": "a + b*x2", "V_rail": "b*x3 + c*d", "all": "log_sum_exp(V_{j} for j)"},
           "log_likelihood": "sum(if(m == '{j}', V_{j}, 0) for j) - all + log_dgamma(t, s, exp(a))", "predict": {"P(m={j})": "exp(V_{j} - all)"},
           "outcomes": [{"name": "m", "levels": ["{j}"], "draw": "argmax(V_{j} + gumbel() for j)"}, {"name": "t", "draw": "gamma(s, exp(a))"}])j",
        coefficients + R"(, "s": 2)", "custom"}});
  return cases;
}

const Case& probit_case(const std::string& name) {
  return probit_cases().at(index_of(names_of(probit_cases()), name));
}

}  // namespace covlab::testing
