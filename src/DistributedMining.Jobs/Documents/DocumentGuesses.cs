using DistributedMining.Core.Features;
using DistributedMining.Core.Text;
using DistributedMining.Jobs.Features;

namespace DistributedMining.Jobs.Documents;

internal static class DocumentGuesses
{
    private const int RowsSearchedForHtml = 15;

    /// <summary>Checks the columns that the user did not name, and gives the notice that names them.</summary>
    /// <param name="job">The job.</param>
    /// <param name="documents">The table, with its columns found.</param>
    /// <param name="content">The column of texts or vectors that the user named, if any.</param>
    /// <param name="id">The column of ids that the user named, if any.</param>
    /// <param name="reserved">Another column that has a part in the job.</param>
    public static Task<string[]> ReviewAsync(JobContext job, DocumentTable documents, string? content, string? id, string? reserved = null)
    {
        Field? guessedContent = content is null ? documents.Content : null;
        Field? guessedId = id is null && documents.Id.Index >= 0 ? documents.Id.Field : null;
        return job.PreviewAsync(documents.Table, table =>
        {
            if (guessedContent?.Type == ColumnType.Text)
            {
                TextGuess.Check(guessedContent, table, documents.Id.Field.Name, reserved);
            }

            return TextGuess.Notice(guessedContent, guessedId);
        });
    }

    /// <summary>Warns if most of a few documents, from across the first shard, have tags; and says whether they do.</summary>
    public static async Task<bool> WarnOfHtmlAsync(JobContext job, DocumentTable documents)
    {
        bool haveTags = documents.Table.Shards is [var shard, ..] && await job.ComputeAsync(context =>
        {
            int count = Math.Min(RowsSearchedForHtml, shard.Rows);
            int[] rows = [.. Enumerable.Range(0, count).Select(step => (int)((long)step * shard.Rows / count))];
            var texts = new DocumentRows(documents, new TextForm(StripsHtml: false), shard, context, rows);
            return 2 * rows.Count(row => Html.SeemsPresent(texts.TextOf(row))) > count;
        });
        if (haveTags)
        {
            job.Warn("The texts look like HTML, and their tags, scripts and styles count as words. `StripHtml` leaves those out.");
        }

        return haveTags;
    }

    /// <summary>An error about the dataset of the option <c>Against</c>.</summary>
    public static MiningException InOther(Dataset against, MiningException error) =>
        new(error.Code, $"`Against` {against.Name ?? "can't be used"}: {error.Message}");
}
