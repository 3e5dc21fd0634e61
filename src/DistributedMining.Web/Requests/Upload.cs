using System.ComponentModel;
using System.IO.Pipelines;
using DistributedMining.Web.Hosting;
using Microsoft.AspNetCore.Http;

namespace DistributedMining.Web.Requests;

internal sealed record UploadParameters
{
    [Description(
        "What messages call the file. Its ending hints at the format, which is otherwise told from the content. It is never a path.")]
    public string? FileName { get; init; }
}

/// <summary>A request's body as a file for the readers.</summary>
internal static class Upload
{
    public static readonly Type[] Parameters = [typeof(UploadParameters), typeof(ReadOptions), typeof(RejectParameters)];

    /// <summary>
    /// The body flows once the file is opened, so that a refusal comes before it is sent. A reader's thread may be left behind after a
    /// failure; the pipe between them keeps it from the connection, which by then serves another request.
    /// </summary>
    public static async Task<T> ReadAsync<T>(ApiCall call, Func<StreamSource, Task<T>> read)
    {
        if (call.Http.Request.ContentType?.StartsWith("multipart/", StringComparison.OrdinalIgnoreCase) == true)
        {
            throw new ProblemException(
                StatusCodes.Status415UnsupportedMediaType, ErrorCodes.Usage,
                "Send the file itself as the body, not a form: curl -X POST -T FILE.");
        }

        var pipe =
            new Pipe(new PipeOptions(pauseWriterThreshold: 1 << 20, resumeWriterThreshold: 1 << 19, useSynchronizationContext: false));
        var opened = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        using var stop = CancellationTokenSource.CreateLinkedTokenSource(call.Cancellation);
        Task pumping = PumpAsync(call, opened.Task, pipe.Writer, stop.Token);
        try
        {
            return await read(new StreamSource(NameOf(call), Open));
        }
        finally
        {
            await stop.CancelAsync();
            // Its error, such as a body over the limit, is the cause of the reader's.
            await pumping;
        }

        Stream Open()
        {
            opened.TrySetResult();
            return pipe.Reader.AsStream();
        }
    }

    private static string NameOf(ApiCall call) =>
        call.Query<UploadParameters>().FileName?.Split('/', '\\')[^1] is { Length: > 0 } name ? name : "the upload";

    private static async Task PumpAsync(ApiCall call, Task opened, PipeWriter pipe, CancellationToken stop)
    {
        try
        {
            await opened.WaitAsync(stop);
            await call.CopyBodyAsync(pipe.AsStream(leaveOpen: true), "Send it in parts, or raise --http-max-upload.", stop);
            await pipe.CompleteAsync();
        }
        catch (Exception error)
        {
            // A body that breaks off must not look like a file that ends.
            await pipe.CompleteAsync(new IOException("The upload broke off.", error));
            if (error is not OperationCanceledException)
            {
                throw;
            }
        }
    }
}
