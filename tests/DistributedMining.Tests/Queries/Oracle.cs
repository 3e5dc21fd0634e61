using System.Numerics;
using DistributedMining.Core.Tables;
using DistributedMining.Tests.Support;
using DuckDB.NET.Data;

namespace DistributedMining.Tests.Queries;

/// <summary>The same tables in dmine and in DuckDB.</summary>
internal sealed class Oracle : IDisposable
{
    private readonly DuckDBConnection duck = new("Data Source=:memory:");

    public Oracle()
    {
        duck.Open();
        Ask("SET threads = 1; SET autoinstall_known_extensions = false; SET autoload_known_extensions = false");
    }

    public Dictionary<string, Dataset> Tables { get; } = [];

    public async Task AddAsync(string name, Batch rows, LoadOptions options)
    {
        Tables[name] = await (await Dmine.ClientAsync()).LoadAsync(rows.Schema, [rows], options);
        Ask($"CREATE TABLE {name} ({string.Join(", ", rows.Schema.Fields.Select(field => $"{field.Name} {TypeOf(field)}"))})");
        using DuckDBAppender appender = duck.CreateAppender(name);
        for (int row = 0; row < rows.RowCount; row++)
        {
            rows.GetRow(row).Aggregate(appender.CreateRow(), (cells, value) => value switch
            {
                long whole => cells.AppendValue((long?)whole),
                double real => cells.AppendValue((double?)real),
                bool truth => cells.AppendValue((bool?)truth),
                DateOnly date => cells.AppendValue((DateOnly?)date),
                DateTime time => cells.AppendValue((DateTime?)time),
                string text => cells.AppendValue(text),
                _ => cells.AppendNullValue(),
            }).EndRow();
        }
    }

    /// <summary>Adds the rows of a query of DuckDB's, by way of Parquet.</summary>
    public async Task AddAsync(string name, string query, LoadOptions options)
    {
        Ask($"CREATE TABLE {name} AS {query}");
        await CopyAsync(name, options);
    }

    /// <summary>Gives dmine a table that DuckDB has.</summary>
    public async Task CopyAsync(string name, LoadOptions options)
    {
        using var scratch = new Scratch();
        Ask($"COPY {name} TO '{scratch["t.parquet"]}'");
        Tables[name] = await (await Dmine.ClientAsync()).LoadAsync(scratch["t.parquet"], options);
    }

    /// <summary>DuckDB's rows, boxed as dmine boxes them.</summary>
    public List<object[]> Ask(string sql)
    {
        using DuckDBCommand command = duck.CreateCommand();
        command.CommandText = sql;
        using var reader = command.ExecuteReader();
        List<object[]> rows = [];
        while (reader.Read())
        {
            rows.Add([.. Enumerable.Range(0, reader.FieldCount).Select(column => reader.GetValue(column) switch
            {
                DBNull => null,
                BigInteger huge => (long)huge,
                decimal exact => (double)exact,
                (int or short or sbyte or uint or ulong) and var small => Convert.ToInt64(small, CultureInfo.InvariantCulture),
                var other => other,
            })]);
        }

        return rows;
    }

    /// <summary>The rows that a statement changes in DuckDB.</summary>
    public long Change(string sql)
    {
        using DuckDBCommand command = duck.CreateCommand();
        command.CommandText = sql;
        return command.ExecuteNonQuery();
    }

    /// <summary>How dmine's rows differ from DuckDB's, in order, or null.</summary>
    public async Task<string> FindDifferenceAsync(QueryOptions options)
    {
        List<object[]> expected = Ask(options.Sql), actual;
        try
        {
            actual = await RowsOfAsync(await (await Dmine.ClientAsync()).QueryAsync(options with { Tables = Tables }));
        }
        catch (MiningException error)
        {
            return $"{options.Sql}\n  fails: {error.Message}";
        }

        int row = Enumerable.Range(0, Math.Max(expected.Count, actual.Count)).FirstOrDefault(
            row => row >= Math.Min(expected.Count, actual.Count) || !expected[row].Zip(actual[row], AreClose).All(close => close), -1);
        return row < 0 ? null
            : $"{options.Sql}\n  row {row} of {expected.Count} is {Show(expected.ElementAtOrDefault(row))}, not "
                + $"{Show(actual.ElementAtOrDefault(row))}";
    }

    public static async Task<List<object[]>> RowsOfAsync(QueryResult result) =>
        result.Rows is { } rows ? [.. rows.Select(row => row.ToArray())] : await result.Output.ReadRowsAsync().ToListAsync();

    public static bool AreClose(object expected, object actual) => Equals(expected, actual)
        || (expected is double a && actual is double b && Math.Abs(a - b) <= 1e-9 * Math.Max(1, Math.Min(Math.Abs(a), Math.Abs(b))));

    public void Dispose() => duck.Dispose();

    private static string Show(object[] row) =>
        row is null ? "absent" : string.Join(" | ", row.Select(value => value is null ? "NULL" : $"{value}:{value.GetType().Name}"));

    private static string TypeOf(Field field) => field.Type == ColumnType.Integer ? "BIGINT" : field.TypeName;
}
