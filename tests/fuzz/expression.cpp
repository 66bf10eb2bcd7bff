// Any text gives a formula or an InputError, and a formula can be differentiated and evaluated.
#include "data/expression.hpp"

#include <cstdint>

#include "data/reader.hpp"
#include "models/mixed_logit/separation.hpp"

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) try {
  using namespace covlab;
  static const Table table = parse_table("x,g\n1,a\n,b\n-2,\n", "table");
  const Expression formula = Expression::parse(std::string(data, data + size), "input");
  (void)Expression::parse(formula.canonical(), "canonical");
  (void)formula.evaluate(table, {{"a", 0.5}, {"b", -1}});
  (void)formula.derivative("a").substitute("b", Expression(2)).evaluate(table, {{"a", 0.5}});
  (void)mixed_logit::separate(formula, {"a", "b"});
  return 0;
} catch (const covlab::InputError&) {
  return 0;
}
