#include "table/csv.hpp"
#include "covlab/random.hpp"
#include "readers/number_formats.hpp"
#include "readers/reader.hpp"
#include "support/checks.hpp"

namespace covlab::testing {
namespace {

using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsNan;

TEST(Csv, ReadsQuotesMissingCellsAndOtherSeparators) {
  const Table table = parse_table(
      "\xEF\xBB\xBF x ;\"a;b\"\r\n\r\n+1.5;\"say \"\"hi\"\"\"\r\nNA;007\r\n;;\r\n2e3;", "t");
  EXPECT_THAT(table.numbers("x"), ElementsAre(1.5, IsNan(), 2000));
  EXPECT_EQ(table.column("a;b").text(0), "say \"hi\"");
  EXPECT_EQ(table.column("a;b").text(1), "007");
  EXPECT_EQ(table.place(2), "t, line 6");
}

TEST(Csv, NamesTheLineOfAFault) {
  EXPECT_THAT(complaint([] { parse_table("a,b\n1,2\n3\n", "t"); }),
              HasSubstr("t, line 3 has 1 cell"));
  EXPECT_THAT(complaint([] { parse_table("a,a\n1,2\n", "t"); }), HasSubstr("both named 'a'"));
  EXPECT_THAT(complaint([] { parse_table("a,b\n1,\"2\n", "t"); }), HasSubstr("never closed"));
  EXPECT_THAT(complaint([] { parse_table("a,b\n", "t"); }), HasSubstr("no data"));
}

TEST(Numbers, RandomOnesReadBackInEveryCountrysSpelling) {
  Random random("spellings");
  for (int trial = 0; trial < 2000; ++trial) {
    const std::string plain =
        fmt::format("{:.{}f}", std::ldexp(random.normal(), trial % 40), trial % 4);
    const char decimal = ".,"[trial / 4 % 2];
    const std::string separator = Names{"", decimal == '.' ? "," : ".", " ", "'"}[trial / 8 % 4];
    std::string spelled = plain;
    std::replace(spelled.begin(), spelled.end(), '.', decimal);
    for (std::size_t at = std::min(plain.find('.'), plain.size()); at > (plain[0] == '-' ? 4 : 3);)
      spelled.insert(at -= 3, separator);
    EXPECT_EQ(number_with(decimal, spelled), std::stod(plain)) << spelled;
  }
  for (const char* text :
       {"1,23", "0,123", "1234,567", "1,2345", "1 2", "--1", "1e", "inf", "0x10", ""})
    EXPECT_FALSE(number_with('.', text)) << text;
}

TEST(Csv, DamagedFilesGiveATableOrAnInputError) {
  Random random("damage");
  const std::string letters = ",;\t \"\r\n.0a-";
  int refused = 0;
  for (int trial = 0; trial < 3000; ++trial) {
    std::string text = "a,b,c\n1.5,\"x y\",NA\n-2,z,\"1,234\"\n3,z,4\n";
    for (int change = 0; change <= trial % 4; ++change)
      text[random() % text.size()] = letters[random() % letters.size()];
    try {
      EXPECT_GT(parse_table(text, "t").rows(), 0);
    } catch (const InputError& error) {
      EXPECT_THAT(error.what(), ::testing::StartsWith("t"));
      ++refused;
    }
  }
  EXPECT_GT(refused, 300);
}

TEST(Csv, WhatItWritesReadsBackExactly) {
  Random random("cells");
  const Names labels{"=1+1", "'=x", "a,b", "two\nlines", "\"q\"", "@home", "-", "é"};
  Table table(64);
  Column numbers{"=SUM(A1)", {}};
  Column words{"w", {}, labels};
  for (int row = 0; row < 64; ++row) {
    numbers.values.push_back(row % 9 == 0 ? missing : std::ldexp(random.normal(), 10 * row - 300));
    words.values.push_back(row % 27 == 0 ? missing : row % 8);
  }
  table.set(numbers);
  table.set(words);
  const std::string text = to_csv(table);
  EXPECT_THAT(text, HasSubstr(",'=1+1\n"));
  const Table again = parse_table(text, "t");
  ASSERT_EQ(again.rows(), 64);
  for (int row = 0; row < 64; ++row) {
    for (const Column& column : table.columns())
      EXPECT_EQ(again.column(column.name).text(row), column.text(row));
  }
}

}  // namespace
}  // namespace covlab::testing
