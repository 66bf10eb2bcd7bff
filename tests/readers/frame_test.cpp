#include "readers/frame.hpp"

#include <gmock/gmock.h>

#include <nlohmann/json.hpp>

#include "covlab/fit.hpp"
#include "covlab/random.hpp"
#include "table/levels.hpp"

namespace covlab {
namespace {

using ::testing::ElementsAre;

Table example() {
  Table table(3);
  table.set({"x", {0.1, -1e-300, missing}});
  table.set(
      {.name = "size", .values = {1, 0, 2}, .labels = {"small", "NA", "10"}, .has_order = true});
  table.set({.name = "town", .values = {1, missing, 0}, .labels = {"Łódź", "Bern"}});
  table.set({.name = "flag", .values = {1, 0, missing}, .labels = {"FALSE", "TRUE"}});
  return table;
}

TEST(Frame, KeepsEveryCellAndAFactorsOrder) {
  const std::string frame = to_frame({{"seed", 7}}, example());
  const Table back = parse_table(frame, "it");
  EXPECT_EQ(to_frame({{"seed", 7}}, back), frame);
  EXPECT_EQ(message_in(frame, "it")["seed"], 7);
  EXPECT_EQ(back.numbers("x")[1], -1e-300);
  EXPECT_THAT(distinct_levels(back.column("size"), Mask(3, 1)), ElementsAre("small", "NA", "10"));
  EXPECT_THAT(distinct_levels(back.column("town"), Mask(3, 1)), ElementsAre("Bern", "Łódź"));
  EXPECT_TRUE(back.column("flag").is_logical());
}

TEST(Frame, ACovariatesFirstLevelIsItsBaseAndAnOutcomeKeepsItsOrder) {
  Table table(2);
  for (const char* name : {"g", "y"})
    table.set(with_designed_levels(column_of_levels(name, {"low", "mid", "high"}, {0, 2})));
  const Table back = table_in(to_frame(Json::object(), table, {"y"}), "it");
  EXPECT_EQ(back.column("g").labels, designed_levels(table.column("g")));
  EXPECT_THAT(back.column("y").labels, ElementsAre("low", "mid", "high"));
  EXPECT_EQ(back.column("g").text(0) + back.column("g").text(1), "lowhigh");
}

TEST(Frame, APartSaysThatMoreIsToCome) {
  const std::string frame = to_frame(Json::object(), example());
  for (std::size_t length = 0; length < frame.size(); ++length) {
    EXPECT_GT(frame_length(frame.substr(0, length), "it"), length);
    EXPECT_THROW(table_in(frame.substr(0, length), "it"), InputError);
  }
  EXPECT_EQ(frame_length(frame, "it"), frame.size());
}

TEST(Frame, ADamagedOneIsReadOrRefused) {
  Random random("frames");
  int refused = 0;
  for (int trial = 0; trial < 2000; ++trial) {
    std::string frame = to_frame(Json::object(), example());
    frame[random() % frame.size()] = static_cast<char>(random());
    try {
      const Table table = table_in(frame, "it");
      for (const Column& column : table.columns()) (void)column.text(table.rows() - 1);
    } catch (const InputError&) {
      ++refused;
    }
  }
  EXPECT_GT(refused, 500);
}

}  // namespace
}  // namespace covlab
