using System.Text.Json;

namespace DistributedMining.Tests.Support;

internal static class RowFiles
{
    /// <summary>Runs a command, and gives its outcome and the cells of the columns that it adds to each row.</summary>
    public static async Task<(Outcome Outcome, string[][] Rows)> AddedAsync(params object[] command)
    {
        using var scratch = new Scratch();
        Outcome outcome = await Dmine.JsonAsync([.. command, "--select-none", "--out", scratch["rows.tsv"]]);
        Assert.True(outcome.Status == 0, outcome.Out + outcome.Error);
        return (outcome, [.. File.ReadLines(scratch["rows.tsv"]).Skip(1).Select(line => line.Split('\t')[1..])]);
    }

    public static double[] Numbers(this string[][] rows, int column) =>
        Array.ConvertAll(rows, row => row[column] == "" ? double.NaN : double.Parse(row[column], CultureInfo.InvariantCulture));

    public static T Get<T>(this Outcome outcome, string field) => outcome.Result.GetProperty(field).Deserialize<T>();
}
