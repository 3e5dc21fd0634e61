using System.IO.Hashing;
using DistributedMining.Core.Randomness;
using DistributedMining.Tests.Neighbors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Sampling;

/// <summary>A key keeps its part when a later row changes the type of its column.</summary>
public sealed class KeyTypeTests : IDisposable
{
    private const int Keys = 120;
    private const string Parts = "a=0.25,b=0.25,c=0.25,d=0.25";
    private readonly Scratch scratch = new();

    public void Dispose() => scratch.Dispose();

    [Theory]
    [InlineData("integer", "guest"), InlineData("integer", "0.5"), InlineData("long", "guest"), InlineData("whole", "guest")]
    [InlineData("fraction", "guest"), InlineData("date", "soon"), InlineData("date", "2031-01-01 10:30:00"), InlineData("time", "soon")]
    [InlineData("zoned", "soon"), InlineData("day first", "soon"), InlineData("boolean", "maybe"), InlineData("yes", "maybe")]
    [InlineData("month first", "soon"), InlineData("gaps", "guest")]
    public async Task A_row_of_another_type_moves_no_key(string kind, string stranger)
    {
        string[] keys = [.. Enumerable.Range(0, Keys).Select(row => Key(kind, row))];
        string before = Csv("before.csv", keys), after = Csv("after.csv", [.. keys, stranger]);

        // With few distinct keys, one seed might leave them in place by luck.
        foreach (int seed in new[] { 1, 2, 3 })
        {
            object[] split = ["split", "--parts", Parts, "--key", "k", "--seed", seed];
            object[] sample = ["sample", "--fraction", 0.5, "--key", "k", "--seed", seed];

            Assert.StartsWith(await RunAsync(split, before, "_part"), await RunAsync(split, after, "_part"));
            Assert.StartsWith(await RunAsync(sample, before, "n"), await RunAsync(sample, after, "n"));
        }
    }

    [Theory, InlineData("text"), InlineData("json")]
    public async Task A_number_and_its_spellings_are_one_key_with_or_without_strata(string type)
    {
        string[] forms = ["{0}", "\"{0}\"", "{0}.0"];
        string file = scratch.Write("a.jsonl", string.Concat(Enumerable.Range(0, Keys).SelectMany(key => forms.Select(form =>
            $"{{\"k\":{string.Format(CultureInfo.InvariantCulture, form, key)},\"group\":{key % 2}}}\n"))));

        foreach (string[] strata in new string[][] { [], ["--by", "group"] })
        {
            string parts = await RunAsync(["split", "--parts", Parts, "--key", "k", "--types", $"k={type}", .. strata], file, "_part");

            Assert.All(parts.Split(' ').Chunk(forms.Length), same => Assert.Single(same.Distinct()));
        }
    }

    /// <summary>The released rule: the key's length and its value, both big-endian, hashed with the seed.</summary>
    [Fact]
    public async Task Integer_keys_and_codes_keep_their_released_parts()
    {
        int[] numbers = [.. Enumerable.Range(0, Keys)];
        object[] split = ["split", "--parts", Parts, "--key", "k"];
        static string PartOf(byte[] key) => "abcd"[(int)(RowRandom.Mix(XxHash3.HashToUInt64(key, 1)) >> 62)].ToString();

        Assert.Equal(
            string.Join(' ', numbers.Select(key => PartOf([0, 0, 0, 8, 0, 0, 0, 0, 0, 0, 0, (byte)key]))),
            await RunAsync(split, Csv("a.csv", [.. numbers.Select(key => $"{key}")]), "_part"));
        Assert.Equal(
            string.Join(' ', numbers.Select(key => PartOf([0, 0, 0, 4, .. $"{key:0000}".Select(digit => (byte)digit)]))),
            await RunAsync(split, Csv("b.csv", [.. numbers.Select(key => $"{key:0000}")]), "_part"));
    }

    private static string Key(string kind, int row)
    {
        DateTime day = new DateTime(2020, 1, 13).AddDays(row);
        return FormattableString.Invariant(kind switch
        {
            "integer" => $"{(37 * row) - 500}",
            "long" => $"{long.MaxValue - row}",
            "whole" => $"{row}.0",
            "fraction" => $"{row}.250",
            "date" => $"{day:yyyy-MM-dd}",
            "time" => $"{day.AddHours(row):yyyy-MM-dd HH:mm:ss}",
            "zoned" => $"{day.AddHours(row):yyyy-MM-ddTHH:mm:ss}+02:00",
            "day first" => $"{day:dd/MM/yyyy}",
            "month first" => $"{day:M/d/yyyy}",
            "boolean" => $"{row % 2 == 0}",
            "yes" => $"{(row % 2 == 0 ? "yes" : "no")}",
            _ => (FormattableString)$"{(row % 5 == 0 ? "NA" : row)}",
        });
    }

    private static async Task<string> RunAsync(object[] command, string file, string column) =>
        (await Dmine.JsonAsync([.. command, file])).Texts(column);

    private string Csv(string name, string[] keys) => scratch.Write(name, "k,n\n" + string.Concat(keys.Select((key, n) => $"{key},{n}\n")));
}
