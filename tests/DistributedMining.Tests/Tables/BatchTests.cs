using DistributedMining.Core.Serialization;
using DistributedMining.Core.Tables;

namespace DistributedMining.Tests.Tables;

public class BatchTests
{
    internal static readonly Schema EveryType = new([
        new("flag", ColumnType.Boolean), new("small", ColumnType.Integer), new("large", ColumnType.Integer), new("real", ColumnType.Double),
        new("day", ColumnType.Date), new("time", ColumnType.Timestamp), new("label", ColumnType.Text), new("note", ColumnType.Text),
        new("narrow", ColumnType.Vector, 2), new("wide", ColumnType.Vector, 3), new("meta", ColumnType.Json)]);

    internal static object[][] RandomRows(int count, int seed)
    {
        var random = new Random(seed);
        return [.. Enumerable.Range(0, count).Select(row => new object[]
        {
            random.Next(2) == 1, (long)random.Next(-300, 300), random.NextInt64(), random.NextDouble(),
            DateOnly.FromDayNumber(random.Next(3_000_000)), new DateTime(random.NextInt64(300_000_000_000_000_000) * 10),
            $"é{random.Next(4)}", $"note {row}", new[] { row, 0.5 }, new[] { random.NextDouble(), 1e300, -1 }, $"{{\"a\":{row % 3}}}",
        }.Select(value => random.Next(6) == 0 ? null : value).ToArray())];
    }

    internal static object[][] RowsOf(Batch batch) => [.. Enumerable.Range(0, batch.RowCount).Select(batch.GetRow)];

    [Theory, InlineData(0), InlineData(1), InlineData(9), InlineData(500)]
    public void Concat_Take_and_the_codec_keep_every_value(int count)
    {
        object[][] rows = RandomRows(count, count);
        Batch plain = Batch.FromRows(EveryType, rows), compact = Batch.Concat(EveryType, [plain]);
        Batch joined = Batch.Concat(EveryType, [(compact, 0, count / 3), (plain, count / 3, count - (count / 3))]);
        int[] picks = [-1, .. Enumerable.Range(0, count).Reverse()];

        Assert.Equal(rows, RowsOf(Codec.Copy(joined)));
        Assert.Equal(picks.Select(row => row < 0 ? new object[EveryType.Count] : rows[row]), RowsOf(joined.Take(picks)));
        Assert.Equal(rows, Codec.Copy(rows));
    }

    [Fact]
    public void Concat_picks_the_compact_form()
    {
        Batch batch = Batch.Concat(EveryType, [Batch.FromRows(EveryType, RandomRows(500, 1))]);

        Assert.Equal(2, ((IntegerColumn)batch.Columns[1]).Values.Width);
        Assert.Equal(4, ((TextColumn)batch.Columns[6]).EntryCount);
        Assert.Null(((TextColumn)batch.Columns[7]).Codes);
        Assert.Equal((false, true), (((VectorColumn)batch.Columns[8]).IsDouble, ((VectorColumn)batch.Columns[9]).IsDouble));
    }

    [Fact]
    public void Columns_match_regardless_of_case_and_Unicode_form()
    {
        var schema = new Schema([new("Caf\u00E9", ColumnType.Text), new("x1", ColumnType.Double), new("x2", ColumnType.Double)]);

        Assert.Equal([1, 2, 0], schema.Match(["X*", "CAFE\u0301", "x1"]));
        Assert.Contains("Did you mean 'Café'?", Assert.Throws<MiningException>(() => schema.Require("cafe")).Message);
    }
}
