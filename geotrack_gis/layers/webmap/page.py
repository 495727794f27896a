def write_page(page, path):
    page.save(path)
