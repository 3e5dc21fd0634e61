using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;
using DistributedMining.Sql;

namespace DistributedMining.Tests.Queries;

public class RowExpressionTests
{
    private static readonly Batch Table = Batch.FromRows(
        new Schema([new("n", ColumnType.Integer), new("name", ColumnType.Text), new("day", ColumnType.Date), new("meta", ColumnType.Json)]),
        [
            [1, "ant", new DateOnly(2024, 1, 31), """{"url": "a.org", "score": 10, "tags": ["x", "y"]}"""],
            [null, "bee", new DateOnly(2024, 2, 1), """{"score": 9.5, "by": {"name": "é\n"}}"""],
            [3, null, null, null],
        ]);

    [Theory]
    [InlineData("n > 1", new[] { 2 })]
    [InlineData("NOT n > 1 OR name LIKE 'b%'", new[] { 0, 1 })]
    [InlineData("day + INTERVAL 1 MONTH = '2024-02-29'", new[] { 0 })]
    [InlineData("n NOT IN (1, NULL)", new int[0])]
    [InlineData("meta.url = 'a.org' AND meta.tags[1] = 'y'", new[] { 0 })]
    [InlineData("meta.tags.0 = 'x' AND n > .5", new[] { 0 })]
    [InlineData("meta.score < 10", new[] { 1 })]
    [InlineData("length(meta.by.name) = 2", new[] { 1 })]
    public void Matches_gives_the_rows_where_it_is_true(string sql, int[] expected) =>
        Assert.Equal(expected, Codec.Copy(RowExpression.BindCondition(sql, Table.Schema)).Matches(i => Table.Columns[i], Table.RowCount));

    [Fact]
    public void Evaluate_gives_a_column()
    {
        Column column = RowExpression.Bind("n / 2", Table.Schema).Evaluate(i => Table.Columns[i], Table.RowCount);

        Assert.Equal([0.5, null, 1.5], Enumerable.Range(0, 3).Select(column.GetValue));
    }

    [Fact]
    public void A_mistake_shows_its_place_and_the_near_name() => Assert.Equal(
        "There is no column 'nmae'. Did you mean 'name'?\nAt line 1, column 11:\n  n > 1 AND nmae = 'x'\n            ^",
        Assert.Throws<MiningException>(() => RowExpression.BindCondition("n > 1 AND nmae = 'x'", Table.Schema)).Message);

    [Theory, InlineData("(", "n", ")"), InlineData("", "n", " + n"), InlineData("NOT ", "n", ""), InlineData("nullif(", "n", ", n)")]
    public void Deep_nesting_is_refused(string before, string middle, string after)
    {
        string sql = string.Concat(Enumerable.Repeat(before, 100_000)) + middle + string.Concat(Enumerable.Repeat(after, 100_000));

        Assert.Equal(ErrorCodes.Limit, Assert.Throws<MiningException>(() => RowExpression.Bind(sql, Table.Schema)).Code);
    }

    [Fact]
    public void The_deepest_expression_travels_and_runs()
    {
        RowExpression sum = Codec.Copy(RowExpression.Bind(string.Join(" + ", Enumerable.Repeat("n", 200)), Table.Schema));

        Assert.Equal(600L, sum.Evaluate(i => Table.Columns[i], Table.RowCount).GetValue(2));
    }
}
