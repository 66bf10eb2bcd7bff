// Any text gives a formula or an InputError. A formula can be differentiated and evaluated, and one
// of a custom model can be drawn, compiled, run and blamed. It is also tried as a term, and as a
// model's formula in R's notation.
#include "formula/expression.hpp"

#include <cstdint>

#include "base/encoding.hpp"
#include "config/config.hpp"
#include "config/model_formula.hpp"
#include "json/node.hpp"
#include "models/mixed_logit/factored_formula.hpp"
#include "models/problem.hpp"
#include "readers/reader.hpp"

namespace {

using namespace covlab;

const Table& table() {
  static const Table rows = parse_table("x,g,x_1,x_2\n1,a,0,1\n,b,1,0\n-2,,1,1\n", "table");
  return rows;
}

void try_plain(const std::string& text) {
  const Expression formula = Expression::parse(text, "input");
  (void)Expression::parse(formula.canonical(), "canonical");
  (void)formula.evaluate(table(), {{"a", 0.5}, {"b", -1}});
  (void)formula.derivative("a").substitute("b", Expression(2)).evaluate(table(), {{"a", 0.5}});
  (void)mixed_logit::factored(formula, {"a", "b"});
}

/// What stands before a semicolon is the `let` u, and the rest takes the place of the @ in `use`.
std::shared_ptr<const Model> custom_model(const std::string& text, std::string use) {
  const std::size_t split = text.find(';');
  const auto quoted = [](const std::string& part) {
    return json::Node{json::Node::Type::text, 0, to_utf8(part, "input", "UTF-8")}.dump();
  };
  use.replace(use.find('@'), 1, quoted(text.substr(split + 1)));
  return config::parse_model(
      R"j({"family": "custom", "indexes": {"j": 2, "m": ["a", "b"]}, "parameters": ["a", "b", "z"],
           "covariances": [{"name": "E", "variables": ["p", "q", "r"]}], "equal": [["a", "b", "z"]],
           "fixed": {"sd(p)": 1, "sd(q)": 2, "sd(r)": 1, "corr(p,q)": 0.3, "corr(p,r)": 0, "corr(q,r)": 0.5},
           "start": {"a": 0.5, "b": 0.5, "z": 0.5}, "let": {"v_{j}": "a*x_{j}", "u": )j" +
          quoted(split == std::string::npos ? "given(E, q = b)" : text.substr(0, split)) + "}, " +
          use + "}",
      "input");
}

void try_likelihood(const std::string& text) {
  const Problem problem =
      custom_model(text, R"("log_likelihood": @)")->bind(table(), {.integration = {.points = 8}});
  (void)problem.fault_at(problem, problem.start);
}

void try_derived(const std::string& text) {
  const Problem problem =
      custom_model(text, R"("log_likelihood": "a", "derived": {"d": @})")->bind(table(), {});
  (void)problem.estimands.linearised(problem.start);
}

void try_draw(const std::string& text) {
  Random random("fuzz");
  (void)custom_model(text, R"("outcomes": [{"name": "y", "draw": @}])")
      ->simulator(table(), {{{"a", 0.5, ""}}, "truth"}, {})
      .draw(table(), random);
}

/// As a term of `on` and of `each`, on long rows whose alternatives come from the data.
void try_term(const std::string& text) {
  static const Table rows =
      parse_table("s,m,y,x,g\n1,u,1,1,a\n1,v,0,2,a\n2,u,0,3,b\n2,v,1,5,b\n", "long");
  const std::string term =
      json::Node{json::Node::Type::text, 0, to_utf8(text, "input", "UTF-8")}.dump();
  for (const char* key : {"on", "each"}) {
    (void)config::parse_model(
        fmt::format(R"({{"family": "logit", "data": {{"situation": "s", "alternative": "m"}},
                        "outcomes": [{{"name": "y", "type": "nominal", "{}": {}}}]}})",
                    key, term),
        "input")
        ->bind(rows, {});
  }
}

void try_model_formula(const std::string& text) {
  (void)config::ModelFormula(text, {"x", "g", "y"}, "input");
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  for (const auto use :
       {try_plain, try_likelihood, try_derived, try_draw, try_term, try_model_formula}) {
    try {
      use(std::string(data, data + size));
    } catch (const InputError&) {
      continue;
    }
  }
  return 0;
}
