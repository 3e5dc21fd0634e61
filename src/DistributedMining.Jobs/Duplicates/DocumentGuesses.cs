using DistributedMining.Core.Features;
using DistributedMining.Jobs.Features;

namespace DistributedMining.Jobs.Duplicates;

internal static class DocumentGuesses
{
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
}
