using System.Text;
using DistributedMining.Core;
using DistributedMining.Formats;
using DistributedMining.Formats.Writing;

namespace DistributedMining.Reports;

internal static class ReportFile
{
    /// <summary>Refuses a path that a page could not be written to, and leaves nothing behind.</summary>
    public static void Check(string path)
    {
        UsageRules.Check(
            (path.Contains("://", StringComparison.Ordinal),
                $"A report is written to a local file, not to '{path}'. Copy it there afterwards."),
            (path.Contains('\0') || Path.GetExtension(path).ToLowerInvariant() is not (".html" or ".htm"),
                $"A report is a web page, so its name ends in .html, which '{path}' does not."),
            (Directory.Exists(path), $"'{path}' is a folder. Name a file for the report."));
        PendingFile.Guard(path, () =>
        {
            // Missing folders are made when the page is written.
            string folder = TableFile.Resolve(path);
            do
            {
                folder = Path.GetDirectoryName(folder) ?? throw new FileNotFoundException();
            }
            while (!Path.Exists(folder));
            string probe = File.Exists(folder) ? throw new FileNotFoundException() : Path.Join(folder, $".dmine-{Guid.NewGuid():N}.tmp");
            File.Create(probe, 1, FileOptions.DeleteOnClose).Dispose();
        });
    }

    public static void Write(string path, string page, CancellationToken cancellation) => TableFile.WriteWhole(path, stream =>
    {
        stream.Write(Encoding.UTF8.GetBytes(page));
        cancellation.ThrowIfCancellationRequested();
    });
}
