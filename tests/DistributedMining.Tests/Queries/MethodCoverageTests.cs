using DistributedMining.Tests.Support;
using Xunit.Abstractions;

namespace DistributedMining.Tests.Queries;

/// <summary>
/// Each way to estimate, on five copies of the Houston flights, whose delays have a long tail. The short run asks for 80% of all cells,
/// which a true 95% misses less than once in 1,000. DMINE_TEST_SEEDS asks for the long run, which holds each method to 90%.
/// </summary>
public class MethodCoverageTests(ITestOutputHelper output)
{
    // A shift is one aircraft's day.
    private const string Flights = "SELECT 5 * dense_rank() OVER (ORDER BY TailNum, Month, DayofMonth) + copy AS shift, Month, Origin, "
        + "DayOfWeek, Distance, AirTime, TaxiIn, abs(DepDelay) AS late FROM source, range(5) copies(copy)";

    private const string Shifts = "SELECT shift, least(COUNT(*), 3) AS legs, MAX(late) AS worst FROM flights GROUP BY 1";

    private static readonly (string Title, string Sql, int KeyCount)[] Methods =
    [
        ("each group to its error",
            "SELECT Origin, Month, COUNT(*), SUM(late * TaxiIn), AVG(late) FROM flights WHERE Distance > 300 GROUP BY 1, 2", 2),
        ("calibrated",
            "SELECT Month, SUM(late * TaxiIn), COUNT(*) FILTER (WHERE late > 5), AVG(Distance / AirTime) FROM flights GROUP BY 1", 1),
        ("large parent", "SELECT Origin, AVG(worst * legs), SUM(late * legs) FROM flights JOIN shifts USING (shift) GROUP BY 1", 1),
        ("window", "SELECT DayOfWeek, SUM(late * TaxiIn) / SUM(SUM(late * TaxiIn)) OVER () FROM flights GROUP BY 1", 1),
        ("key sampling", "SELECT COUNT(*), AVG(a.late * b.TaxiIn), SUM(b.Distance) FROM flights a JOIN flights b USING (shift)", 0),
        ("block sampling", "SELECT SUM(Distance * TaxiIn), AVG(ln(2 + late)), AVG(Distance / AirTime) FROM loose", 0),
        ("sketch", "SELECT DayOfWeek, approx_count_distinct(shift) FROM flights GROUP BY 1", 1),
    ];

    [DataFact]
    public async Task Intervals_hold_the_truth_on_real_flights()
    {
        MiningClient client = await Dmine.ClientAsync();
        Dictionary<string, Dataset> tables = new() { ["source"] = await client.LoadAsync(ReferenceData.PathOf("tables/hflights.csv.gz")) };
        Task<QueryResult> AskAsync(QueryOptions options) => client.QueryAsync(options with { Tables = tables });
        tables["flights"] = tables["loose"] = (await AskAsync(new() { Sql = Flights, Exact = true, Output = new() })).Output;
        tables["shifts"] = (await AskAsync(new() { Sql = Shifts, Exact = true, Output = new() })).Output;
        QueryResult[] truths = await Task.WhenAll(Methods.Select(method => AskAsync(new() { Sql = method.Sql, Exact = true })));
        List<(string Title, double Holds)> cells = [];
        for (int seed = 0; seed < (CoverageTests.LongRun ?? 2); seed++)
        {
            tables["flights"] = await tables["loose"].ExportAsync(new() { Seed = seed, Output = new() { As = Dmine.NewName() } });
            foreach (((string title, string sql, int keyCount), QueryResult truth) in Methods.Zip(truths))
            {
                cells.AddRange(
                    from cell in Trips.Cells(await AskAsync(new() { Sql = sql, Error = 0.2, Seed = seed }), truth, keyCount)
                    where cell.Interval is not null
                    let value = Trips.Number(cell.Truth)
                    select (title, cell.Interval.Low <= value && value <= cell.Interval.High ? 1.0 : 0));
            }

            await client.DropAsync(tables["flights"].Name);
        }

        ILookup<string, double> scores = cells.ToLookup(cell => cell.Title, cell => cell.Holds);
        Array.ForEach([.. scores], score => output.WriteLine($"| flights: {score.Key} | {score.Count()} | {score.Average():P1} |"));
        Assert.Equal(Methods.Select(method => method.Title).Order(), scores.Select(score => score.Key).Order());
        Assert.InRange(CoverageTests.LongRun is null ? cells.Average(cell => cell.Holds) : scores.Min(score => score.Average()),
            CoverageTests.LongRun is null ? 0.8 : 0.9, 1);
    }
}
