using System.Text.Json;
using DistributedMining.Tests.Neighbors;
using DistributedMining.Tests.Support;

namespace DistributedMining.Tests.Features;

public sealed class TextGuessTests : IDisposable
{
    private const int Rows = 20;
    private readonly Scratch scratch = new();

    public static TheoryData<string> JobsOnTexts => ["dedup", "similar --to word3x1", "topics -k 2 --min-documents 1"];

    public void Dispose() => scratch.Dispose();

    [Theory, MemberData(nameof(JobsOnTexts))]
    public async Task A_tag_or_an_id_is_not_taken_for_the_documents(string job)
    {
        Func<int, object>[] tables =
        [
            row => new { origin = row % 2 == 0 ? "mail" : "phone", turns = new[] { new { role = "user", content = Prose(row) } } },
            row => new { url = $"site.example/{row}", paragraphs = new[] { Prose(row), Prose(row + Rows) } },
            row => new { system = Prose(99) + Prose(98), chat = new { question = Prose(row) } },
            row => new { colour = row % 3 == 0 ? "dark red" : "green", size = row * 1.5 },
            row => new { licence = $"Free to share, in version {row % 2}", embedding = new[] { row * 1.5, 2 } },
            row => new { id = $"d{row}", size = row * 1.5 },
        ];
        foreach (Func<int, object> table in tables)
        {
            Outcome outcome = await Dmine.RunAsync([.. job.Split(' '), Write(table)]);

            Assert.Equal(1, outcome.Status);
            Assert.Matches("The only text column is .*--text", outcome.Error);
        }
    }

    [Theory, MemberData(nameof(JobsOnTexts))]
    public async Task The_guessed_columns_are_named_in_one_line(string job)
    {
        string file = Write(row => new { id = $"d{row}", body = Prose(row), meta = new { title = $"Page {row}", url = $"/{row}" } });

        Outcome guessed = await Dmine.JsonAsync([.. job.Split(' '), file]);
        Outcome named = await Dmine.JsonAsync([.. job.Split(' '), file, "--text", "body", "--id", "id"]);

        Assert.StartsWith("Texts: 'body'. Ids: 'id'.", Assert.Single(guessed.Notices));
        Assert.Equal(named.Result.GetRawText(), guessed.Result.GetRawText());
        Assert.Empty(named.Notices);
    }

    [Fact]
    public async Task A_named_column_or_a_lone_one_is_compared_whatever_it_holds()
    {
        Outcome named = await Dmine.JsonAsync("dedup", Write(row => new { tag = $"t{row % 2}", size = row }), "--text", "tag");
        Outcome lone = await Dmine.JsonAsync("dedup", Write(row => new { tag = $"t{row % 2}" }));

        Assert.Equal((2, 2), (named.Figure("kept"), lone.Figure("kept")));
    }

    [Fact]
    public async Task The_column_of_a_corpus_is_checked_and_named_too()
    {
        string source = Write(row => new { body = Prose(row) }, "source.jsonl");

        Outcome tags = await Dmine.RunAsync("dedup", source, "--against", Write(row => new { tag = "web", parts = new[] { Prose(row) } }));
        Outcome texts = await Dmine.JsonAsync("dedup", source, "--against", Write(row => new { content = Prose(row) }));

        Assert.Matches("--against.*'tag'", tags.Error);
        Assert.StartsWith("For --against: Texts: 'content'.", texts.Notices[^1]);
    }

    [Fact]
    public async Task A_nested_field_that_orders_the_documents_is_not_taken_for_them()
    {
        string file = Write(row => new { body = Prose(row % 15), meta = new { grade = $"g{row}" } });

        Assert.Equal(15, (await Dmine.JsonAsync("dedup", file, "--prefer", "meta.grade")).Figure("kept"));
    }

    [Fact]
    public async Task A_topic_model_checks_and_names_a_column_that_it_was_not_fitted_on()
    {
        string model = Dmine.NewName();
        await Dmine.JsonAsync("topics", Write(row => new { body = Prose(row % 4) }), "-k", 2, "--save", model);

        Outcome tags = await Dmine.RunAsync("predict", model, Write(row => new { tag = "web", parts = new[] { Prose(row % 4) } }));
        Outcome texts = await Dmine.JsonAsync("predict", model, Write(row => new { content = Prose(row % 4) }));

        Assert.Matches("'tag'.*--text parts", tags.Error);
        Assert.StartsWith("Texts: 'content'.", Assert.Single(texts.Notices));
    }

    private static string Prose(int row) => string.Concat(Enumerable.Range(0, 25).Select(word => $"word{row}x{word} "));

    private string Write(Func<int, object> row, string name = "rows.jsonl") =>
        scratch.Write(name, string.Join('\n', Enumerable.Range(0, Rows).Select(at => JsonSerializer.Serialize(row(at)))));
}
