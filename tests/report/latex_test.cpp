#include "report/tables/latex.hpp"

#include <gtest/gtest.h>

namespace covlab {
namespace {

TEST(Latex, SetsAccentsDashesAndSigns) {
  EXPECT_EQ(
      latex_text("Łódź – “5 €” ≥ β₁"),
      R"(\L{}\'{o}d\'{z} --{} \textquotedblleft{}5 \texteuro{}\textquotedblright{} $\ge$ $\beta$$_1$)");
  EXPECT_EQ(latex_text("[a]--b*"), "{[}a]-{}-b*");
}

TEST(Latex, BreaksNamesAtTheirPunctuationAlone) {
  EXPECT_EQ(latex_text("corr(neighbourhood,satisfaction)", true),
            R"(corr(\allowbreak{}neighbourhood,\allowbreak{}satisfaction))");
  EXPECT_EQ(latex_text("Heteroscedasticity, reconsidered"), "Heteroscedasticity, reconsidered");
  // Time in the square of this length would pass any limit on a test.
  EXPECT_GT(latex_text(std::string(3000000, 'a'), true).size(), 3000000);
}

}  // namespace
}  // namespace covlab
