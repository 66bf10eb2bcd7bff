#include "formula/parity.hpp"

#include <gtest/gtest.h>

namespace covlab {
namespace {

std::string reversed_in(const std::string& formula) {
  const Definitions definitions{{"u", {Expression::parse("a*z", "test"), "test"}}};
  const auto names =
      reversed_with("z", {"a", "b", "c"}, definitions, {Expression::parse(formula, "test")});
  return names ? join(*names, " ") : "none";
}

TEST(Parity, FindsWhatChangesSignWithAName) {
  EXPECT_EQ(reversed_in("c + a*z"), "a");
  EXPECT_EQ(reversed_in("exp(c - u) + b*x*z/2"), "a b");
  EXPECT_EQ(reversed_in("a*(z + b*x) + c"), "a b");
  EXPECT_EQ(reversed_in("a*b*z + a"), "b");
  EXPECT_EQ(reversed_in("c*z^2 + b*abs(z)"), "");
  EXPECT_EQ(reversed_in("if(x > 0, a, b)*z"), "a b");
  EXPECT_EQ(reversed_in("a*z + a"), "none");
  EXPECT_EQ(reversed_in("exp(a)*z"), "none");
  EXPECT_EQ(reversed_in("a*(z + 1)"), "none");
  EXPECT_EQ(reversed_in("if(z > 0, a, b)"), "none");
}

}  // namespace
}  // namespace covlab
