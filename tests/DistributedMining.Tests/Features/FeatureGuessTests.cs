using System.Reflection;
using System.Text.Json;
using DistributedMining.Tests.Neighbors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Features;

public sealed class FeatureGuessTests : IDisposable
{
    private const int Rows = 30;
    private readonly Scratch scratch = new();

    public static TheoryData<string> JobsWithFeatures =>
    [
        "kmeans -k 2", "mixture -k 2", "meanshift", "hierarchy -k 2", "kmedoids -k 2", "kcenter -k 2", "neighbors", "density",
        "knn --label class --test-fraction 0.2",
    ];

    public void Dispose() => scratch.Dispose();

    [Theory, MemberData(nameof(JobsWithFeatures))]
    public async Task Every_job_names_its_default_features_and_the_columns_left_out(string job)
    {
        string file = Csv("x,y,city,open,_cluster,class", row => $"{row % 7}.5,{row * row % 11},c{row},true,1,k{row % 2}");

        Outcome json = await Dmine.JsonAsync([.. job.Split(' '), file]), table = await Dmine.RunAsync([.. job.Split(' '), file]);
        Outcome named = await Dmine.JsonAsync([.. job.Split(' '), file, "--columns", "x,y"]);

        Assert.StartsWith(
            "Features: 'x', 'y'. Left out: 'city' (text), 'open' (boolean), '_cluster' (integer)", Assert.Single(json.Notices));
        Assert.Contains(json.Notices[0] + "\n", table.Error);
        Assert.Empty(named.Notices);
    }

    [Theory, MemberData(nameof(JobsWithFeatures))]
    public async Task No_job_goes_by_an_id_alone_unless_it_is_named(string job)
    {
        string file = Csv("id,class", row => $"{row * row},k{row % 2}");

        Outcome guessed = await Dmine.RunAsync([.. job.Split(' '), file]);

        Assert.Equal(1, guessed.Status);
        Assert.Matches("only 'id'.*--columns", guessed.Error);
        Assert.Equal(0, (await Dmine.RunAsync([.. job.Split(' '), file, "--columns", "id"])).Status);
    }

    [Theory]
    [InlineData("customerId", "{1}", true), InlineData("order_id", "{1}.0", true), InlineData("id,user_id", "{0},{1}", true)]
    [InlineData("line", "{0}", true), InlineData("acid", "{1}", false), InlineData("id,size", "{0},{1}", false)]
    public async Task An_id_is_known_by_its_name_or_by_counting_the_rows(string header, string values, bool isRefused)
    {
        // The first value is every number below 30 once, out of order; the second has gaps.
        string file = Csv($"{header},note", row => string.Format(CultureInfo.InvariantCulture, values, row * 7 % Rows, row * row) + ",a");
        string stream = Dmine.NewName();
        await Dmine.RunAsync("stream", "create", stream, "-k", 2);

        Outcome[] outcomes =
            [await Dmine.RunAsync("kmeans", file, "-k", 2, "--shard-rows", 4), await Dmine.RunAsync("stream", "feed", stream, file)];

        Assert.All(outcomes, outcome => Assert.Equal(isRefused ? 1 : 0, outcome.Status));
        Assert.All(outcomes, outcome => Assert.Contains(isRefused ? "an id says nothing" : "Left out: 'note' (text)", outcome.Error));
    }

    [Theory]
    [InlineData("\"[@]\"", "text"), InlineData("[@]", "json"), InlineData("{\"type\":1,\"values\":[@]}", "json")]
    public async Task An_embedding_that_is_not_stored_as_a_vector_is_not_passed_over(string form, string type)
    {
        string name = Dmine.NewName();
        string file = Lines(row => $"{{\"tokens\":{row * row},\"e\":{form.Replace("@", Numbers(row))}}}");
        await Dmine.JsonAsync("load", file, "--types", $"e={type}", "--as", name);

        Outcome guessed = await Dmine.RunAsync("kmeans", name, "-k", 3);

        Assert.Matches("'e' looks like an embedding.*--types e=vector.*--columns", guessed.Error);
        Assert.Equal(1, (await Dmine.RunAsync("neighbors", name)).Status);
        Assert.Equal(0, (await Dmine.RunAsync("kmeans", name, "-k", 3, "--columns", "tokens")).Status);
        Assert.Equal(0, (await Dmine.RunAsync("kmeans", name, "-k", 3, "--exclude", "e")).Status);
    }

    [Fact]
    public async Task A_stray_number_does_not_settle_the_choice_between_two_embeddings()
    {
        string file = Lines(row => $"{{\"tokens\":{row * row},\"group\":\"g{row % 3}\",\"a\":[{Numbers(row)}],\"b\":[{Numbers(row)}]}}");

        Assert.Contains("--columns a", (await Dmine.RunAsync("kmeans", file, "-k", 3)).Error);
        Assert.Equal(1, (await Dmine.JsonAsync("kmeans", file, "-k", 3, "--exclude", "b", "--label", "group")).Figure("ari"), 1e-12);
    }

    [Fact]
    public async Task A_pattern_that_begins_with_an_underscore_picks_such_columns()
    {
        string file = Csv("_p0,_p1,a,up", row => $"0.{row},0.{row % 4},{row % 3},{row % 5}");

        Outcome wanted = await Dmine.JsonAsync("kmeans", file, "-k", 2, "--columns", "_p*,a");
        Outcome partly = await Dmine.JsonAsync("kmeans", file, "-k", 2, "--columns", "*p*");

        Assert.Equal(["_p0", "_p1", "a"], FeaturesOf(wanted));
        Assert.Equal(["up"], FeaturesOf(partly));
        Assert.Contains("'_p0' (double), '_p1' (double)", Assert.Single(partly.Notices));
    }

    [Theory]
    [InlineData("kmeans -k 2 --columns a,z*"), InlineData("kmeans -k 2 --columns a,*0"), InlineData("kmeans -k 2 --exclude z*")]
    [InlineData("neighbors --select z*"), InlineData("sample -n 3 --by z*"), InlineData("split --parts a=0.5,b=0.5 --by z*")]
    [InlineData("export --select a,z*")]
    public async Task A_pattern_that_picks_nothing_is_an_error(string command)
    {
        Outcome outcome = await Dmine.RunAsync([.. command.Split(' '), Csv("_p0,a", row => $"0.{row},{row % 3}")]);

        Assert.Equal(1, outcome.Status);
        Assert.Contains($"'{command.Split(' ', ',')[^1]}'", outcome.Error);
    }

    [Fact]
    public async Task A_models_name_is_no_column()
    {
        string meta = Dmine.NewName();
        string file = Lines(row => $"{{\"x\":{row % 7}.5,\"{meta}\":{{\"score\":{row * row}}}}}");

        Outcome saved = await Dmine.JsonAsync("kmeans", file, "-k", 2, "--save", $"{meta}.score");
        Outcome selected = await Dmine.JsonAsync("kmeans", file, "-k", 2, "--select", $"{meta}.score", "--out", scratch["rows.csv"]);

        Assert.Equal(["x"], FeaturesOf(saved));
        Assert.Equal(["x"], FeaturesOf(selected));
        Assert.Equal($"{meta}.score,_cluster", File.ReadLines(scratch["rows.csv"]).First());
    }

    /// <summary>An unmarked option could not take a nested field, so a new one must be marked or listed here.</summary>
    [Fact]
    public void Every_option_of_text_is_marked_as_naming_columns_or_known_not_to()
    {
        Type[] texts = [typeof(string), typeof(IReadOnlyList<string>), typeof(IReadOnlyList<IReadOnlyList<string>>)];

        IEnumerable<string> unmarked = typeof(JobOptions).Assembly.GetExportedTypes()
            .Where(type => type.IsAssignableTo(typeof(JobOptions)))
            .Append(typeof(StreamOptions))
            .SelectMany(type => type.GetProperties())
            .Where(option => texts.Any(option.PropertyType.IsAssignableTo) && !option.IsDefined(typeof(NamesColumnsAttribute)))
            .Select(option => option.Name);

        // AgainstText names another dataset's columns, whose nested fields its driver finds.
        Assert.Equal(
            ["AgainstText", "Encode", "Language", "Save", "Shingle", "Sql", "StopWords", "TimeZone", "To", "Where"],
            unmarked.Distinct().Order(StringComparer.Ordinal));
    }

    [Fact]
    public async Task The_library_has_the_notices_and_stored_features_do_not_keep_them()
    {
        Dataset rows = await (await Dmine.ClientAsync()).LoadAsync(Csv("x,city", row => $"{row % 7}.5,c{row}"));

        NeighborsResult guessed = await rows.NeighborsAsync(new()), named = await rows.NeighborsAsync(new() { Columns = ["x"] });

        Assert.Contains("'city'", Assert.Single(guessed.Notices));
        Assert.Empty(named.Notices);
    }

    [Fact]
    public async Task Columns_that_stand_in_for_the_features_are_named()
    {
        string rows = Csv("x,y", row => $"{row % 7}.5,{row % 4}"), vectors = Lines(row => $"{{\"v\":[{row}.5,1.5]}}");
        string model = Dmine.NewName();
        await Dmine.JsonAsync("kmeans", rows, "-k", 2, "--save", model);

        Outcome[] outcomes =
        [
            await Dmine.JsonAsync("neighbors", rows, "--columns", "x,y", "--queries", vectors),
            await Dmine.JsonAsync("predict", model, vectors),
        ];

        Assert.All(outcomes, outcome => Assert.EndsWith("read from 'v'.", Assert.Single(outcome.Notices)));
    }

    [Fact]
    public async Task A_sample_says_that_it_takes_a_column_for_earlier_weights()
    {
        Outcome drawn = await Dmine.JsonAsync("sample", Csv("x,_weight", row => $"{row},2"), "-n", 3);

        Assert.Contains("'_weight'", Assert.Single(drawn.Notices));
    }

    private static string[] FeaturesOf(Outcome outcome) => outcome.Result.GetProperty("features").Deserialize<string[]>();

    /// <summary>Twelve numbers, near one of three far points.</summary>
    private static string Numbers(int row) => string.Join(',', Enumerable.Range(0, 12).Select(j => $"{(j % 3 == row % 3 ? 9 : 0)}.{row}5"));

    private string Csv(string header, Func<int, string> line) =>
        scratch.Write("rows-in.csv", $"{header}\n{string.Join('\n', Enumerable.Range(0, Rows).Select(line))}\n");

    private string Lines(Func<int, string> line) => scratch.Write("rows.jsonl", string.Join('\n', Enumerable.Range(0, Rows).Select(line)));
}
